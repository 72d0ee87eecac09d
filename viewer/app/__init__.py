"""The window: frame loop, input, panels, and the window-free logic behind them."""

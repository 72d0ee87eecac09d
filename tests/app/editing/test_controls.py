import pytest

from tests.app.scenes import drag, studio_of
from viewer.app.editing import controls


def test_every_offered_parameter_can_be_set(network):
    studio = studio_of(network, camera="plan")
    for node in studio.scene.nodes():
        for row in controls.parameter_rows(node):
            for control in row.controls:
                value = min(control.value(studio.scene, 1), 50) + 0.25
                drag(studio, control, value)
                assert control.value(studio.scene, 1) == pytest.approx(value)

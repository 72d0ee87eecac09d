import threading

from tests.app.scenes import KNEE, save_by_rename
from viewer.app.files.watching import Watcher

TURNED = KNEE + "NECK = 70\n"


def test_the_watcher_wakes_at_each_save_by_rename(knee):
    woken = threading.Semaphore(0)
    watcher = Watcher(woken.release)
    watcher.watch([knee])
    try:
        assert woken.acquire(timeout=30)
        for text in (TURNED, KNEE):
            save_by_rename(knee, text)
            assert woken.acquire(timeout=30)
    finally:
        watcher.close()

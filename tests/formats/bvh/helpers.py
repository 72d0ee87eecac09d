import bvhio
import numpy as np

CAPTURES = (
    "cmu_12_01_walk",
    "cmu_daz_88_07",
    "cmu_jumping_jacks_mixed_order",
    "cmu_to_sl_cartwheel",
    "makehuman_tpose",
    "makehuman_walk1",
)


def position(scene, name, time=0.0):
    return scene.node(name).world_transform(time)[3, :3]


def frame_times(scene):
    first, last = scene.frames
    return np.array([scene.time_of(frame) for frame in np.arange(first, last + 0.5)])


def bvhio_positions(path, frames):
    """Return the joints' names and their (frames, joints, 3) positions, as bvhio reads them."""
    root = bvhio.readAsHierarchy(str(path))
    joints = [joint for joint, _, _ in root.layout()]
    positions = []
    for frame in frames:
        root.loadPose(frame)
        positions.append([tuple(joint.PositionWorld) for joint in joints])
    return [joint.Name for joint in joints], np.array(positions)

import numpy as np

from viewer.xform.tree import children_of, depth_first, parents_first, subtree

#   2         4
#  0  3
#  1
PARENTS = [2, 0, -1, 2, -1]


def test_parents_come_before_children_and_siblings_keep_their_order():
    children = children_of(PARENTS)
    walked = list(depth_first(children[-1], children.__getitem__))
    assert walked == [(2, 0), (0, 1), (1, 2), (3, 1), (4, 0)]
    assert parents_first(PARENTS) == ([2, 0, 1, 3, 4], [-1, 0, 1, 0, -1])


def test_a_subtree_holds_its_tops_and_all_below_them():
    assert subtree(np.array(PARENTS), 0).tolist() == [0, 1]
    assert subtree(np.array(PARENTS), [3, 4]).tolist() == [3, 4]
    assert subtree(np.arange(-1, 9999), 9000).tolist() == list(range(9000, 10000))

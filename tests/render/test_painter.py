import gc
from dataclasses import asdict, replace

import moderngl
import numpy as np
import pytest

import viewer
from tests.render.tracing import SIZE, aimed, pixel_of, scene_of
from viewer.geometry.primitives import CUBE, GPLANE, SPHERE, Mesh, Texture
from viewer.render.gl.context import HeadlessContext
from viewer.render.gl.device import Device, Table
from viewer.render.gl.target import LayerKind, Offscreen, RenderTarget
from viewer.render.look import OVERLAYS, STYLES, Look
from viewer.render.overlays.lines import draw_lines
from viewer.render.painter import Painter
from viewer.render.passes import draw_shapes
from viewer.render.view import View
from viewer.xform.matrix import translation

VIEW = aimed((0, -8, 3), near=4, far=14)
GL_OBJECTS = (
    moderngl.Buffer,
    moderngl.Texture,
    moderngl.Program,
    moderngl.VertexArray,
    moderngl.Framebuffer,
    moderngl.Renderbuffer,
)


@pytest.fixture(scope="module")
def ctx():
    context = HeadlessContext()
    with context.current() as current:
        yield current
    context.release()


@pytest.fixture
def painter(ctx):
    made = Painter(ctx)
    yield made
    made.release()
    assert ctx.error == "GL_NO_ERROR"


def pair():
    shapes = (SPHERE, translation((-1.5, 0, 0))), (CUBE, translation((1.5, 0, 0)))
    return scene_of(*shapes, floor=-1)


def target_of(ctx, size=SIZE):
    return Offscreen(ctx, LayerKind("test"), size).framebuffer


def pixels(target):
    return np.frombuffer(target.read((0, 0, *target.size)), np.uint8).reshape(
        *target.size[::-1], 3
    )[::-1]


def picture(ctx, painter, scene, **options):
    target = target_of(ctx)
    painter.draw(scene, scene.cook(), VIEW, Look(), target, **options)
    return pixels(target)


def ids_of(painter, pose, **options):
    view = View(VIEW, Look(), SIZE)
    return painter.ids_and_depth(pose, view, view.region, **options)[..., 0]


def test_the_window_and_the_renderer_draw_alike(ctx, painter, renderer):
    assert (picture(ctx, painter, pair()) == renderer.render(pair(), camera=VIEW)).all()


@pytest.mark.parametrize(
    "look", [Look(), Look(antialias=False), Look("cue"), Look(overlays=OVERLAYS)]
)
def test_drawing_keeps_to_the_viewport(ctx, painter, renderer, look):
    scene, target = pair(), target_of(ctx, (300, 200))
    target.clear(1, 0, 1)
    target.viewport = (60, 30, *SIZE)
    painter.draw(scene, scene.cook(), VIEW, look, target)
    image = pixels(target).astype(int)
    expected = renderer.render(scene, camera=VIEW, **asdict(look))
    assert (np.abs(image[20:170, 60:260] - expected) > 8).mean() < 0.002
    image[20:170, 60:260] = (255, 0, 255)
    assert (image == (255, 0, 255)).all()
    assert target.viewport == (60, 30, *SIZE)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("place", [(0, 0, 0), (-3, 0, -2.5), (4, 0, 2.5), (50, 0, 0)])
@pytest.mark.parametrize("dot", [True, False])
def test_reading_back_only_what_was_drawn_loses_nothing(ctx, painter, renderer, style, place, dot):
    dots = Mesh("dots", 1.5 * np.eye(3), np.arange(3)[:, None])
    scene = scene_of(*((geometry, translation(place)) for geometry in (SPHERE, dots)[: 1 + dot]))
    target = target_of(ctx)
    painter.draw(scene, scene.cook(), VIEW, Look(style), target)
    assert (renderer.render(scene, camera=VIEW, style=style) == pixels(target)).all()


def test_a_kept_floor_never_shows_in_another_picture():
    scene, nearer = viewer.load("wave"), replace(VIEW, fov=30)
    shots = [{}, {"background": (0.9, 0.9, 0.9)}, {"camera": nearer}, {"style": "blobby"}, {}]
    with viewer.Renderer(SIZE) as playing:
        for options in shots:
            for time in (0, 0.3, 0.6, 0.9):
                image = playing.render(scene, time, **options)
            with viewer.Renderer(SIZE) as fresh:
                assert (image == fresh.render(scene, time, **options)).all()
        scene.floor = -1
        with viewer.Renderer(SIZE) as fresh:
            assert (playing.render(scene) == fresh.render(scene)).all()


def test_a_picture_drawn_in_tiles_has_no_seams(ctx, painter, monkeypatch):
    whole = picture(ctx, painter, pair()).astype(int)
    monkeypatch.setattr(draw_shapes, "TILE", 37)
    assert (np.abs(picture(ctx, painter, pair()) - whole) > 2).mean() < 0.0005


def test_picking_agrees_with_the_id_pass(painter):
    pose = pair().cook()
    ids = ids_of(painter, pose)
    picked = [painter.pick(pose, VIEW, Look(), SIZE, x, 60)[0] for x in range(SIZE[0])]
    assert picked == ids[60].tolist()
    assert set(picked) == {-1, 0, 1}
    assert painter.pick(pose, VIEW, Look(), SIZE, -5, 900)[0] == -1


def test_the_window_obeys_display_and_pictures_obey_render(painter):
    scene = pair()
    scene.node("shape0").set(display=False)
    scene.node("shape1").set(render=False)
    for interactive, shown in ((True, 1), (False, 0)):
        ids = ids_of(painter, scene.cook(), interactive=interactive)
        assert set(ids.flat) == {-1, shown}


def test_the_highlight_outlines_only_the_selection(ctx, painter):
    scene = pair()
    plain = picture(ctx, painter, scene)
    marked = picture(ctx, painter, scene, selection=[scene.node("shape0").index])
    changed = (plain != marked).any(axis=2)
    ball = ids_of(painter, scene.cook()) == 0
    rows, columns = np.nonzero(ball)
    assert marked[rows.min() - 2 : rows.min(), round(columns.mean()), 0].max() > 240
    assert changed[ball].all()
    assert changed.sum() < 1.5 * ball.sum()


def test_only_what_changed_is_uploaded(painter, monkeypatch):
    scene = pair()
    scene.add("mover", draw="SPHERE", translate=["$T", 0, 2])
    painter.upload(scene.cook(0))
    sizes = []
    monkeypatch.setattr(Table, "upload", lambda table: sizes.append(len(table.entries)))
    painter.upload(scene.cook(0))
    assert sizes == []
    painter.upload(scene.cook(1))
    assert sizes == [4]  # one placement


def test_opengl_objects_do_not_pile_up_and_are_all_released(ctx, monkeypatch):
    monkeypatch.setattr(ctx, "gc_mode", "context_gc")  # lists those dropped without release

    def unreleased():
        gc.collect()
        alive = [o.mglo for o in gc.get_objects() if type(o) in GL_OBJECTS and o.ctx is ctx]
        return sum(not isinstance(o, moderngl.InvalidObject) for o in [*alive, *ctx.objects])

    def play(rounds):
        for index in range(rounds):
            paper = Texture(np.full((2, 2, 4), 255, np.uint8))
            mesh = Mesh("m", np.eye(3), np.array([(0, 1, 2)]), uvs=np.eye(3, 2), texture=paper)
            scene = scene_of((mesh,), (SPHERE,), (GPLANE,))
            target.viewport = (0, 0, *((200, 150), (900, 700))[index % 2])
            painter.draw(scene, scene.cook(), VIEW, Look(), target, selection=[0])
            painter.pick(scene.cook(), VIEW, Look(), SIZE, 5, 5)
            painter.draw(walk, walk.cook(0.5), VIEW, everything, target)

    walk, everything = viewer.load("walk"), Look(style="blobby", overlays=OVERLAYS)
    target = target_of(ctx, (900, 700))
    before, painter = unreleased(), Painter(ctx)
    play(2)
    warm = unreleased()
    play(6)
    assert unreleased() == warm > before
    painter.release()
    assert unreleased() == before


def test_overlay_lines_ignore_the_near_and_far_planes(ctx):
    device, target, view = Device(ctx), target_of(ctx), View(VIEW, Look(), SIZE)
    target.clear()
    ends = np.array([[(0.5, -30, 2), (0.5, 40, 2)]], dtype=float)
    draw_lines(
        RenderTarget(device, view, target, target.viewport, view.region), ends, (0, 1, 0, 1), 3
    )
    image = pixels(target)
    device.release()
    for y in (-5, 0, 30):
        assert image[pixel_of(VIEW, (0.5, y, 2))].tolist() == [0, 255, 0]
    assert image.any(axis=2).mean() < 0.03


@pytest.mark.parametrize("name", ["dance", "primitives"])
def test_a_frame_does_not_depend_on_those_before_it(name):
    scene = viewer.load(name)
    with viewer.Renderer((400, 300)) as fresh:
        expected = fresh.render(scene, 1.0)
    with viewer.Renderer((400, 300)) as used:
        used.render(scene, 0.3, camera=aimed((0, -5, 2), (0, 0, 1)))
        assert (used.render(scene, 1.0) == expected).all()

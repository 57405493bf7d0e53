//! The central panel: shows the picture, and turns input on it into navigation.

use std::time::{Duration, Instant};

use egui::{
    Align2, Color32, FontId, Key, PointerButton, Pos2, Rect, Response, Sense, TextureHandle, Ui, pos2, vec2,
};
use glam::{Vec2, Vec3};

use crate::scene::View;
use crate::viewer::desk::{Desk, Tab};
use crate::viewer::navigation::{Keys, LensKeys, Navigator, Tool};

/// How long after the last turn of the wheel the picture still counts as moving.
const SETTLE: Duration = Duration::from_millis(200);

/// Text on a plate, which shows on any picture.
fn caption(ui: &Ui, at: Pos2, anchor: Align2, text: String) {
    let text = ui.painter().layout_no_wrap(text, FontId::monospace(13.0), Color32::WHITE);
    let place = anchor.anchor_size(at, text.size());
    ui.painter().rect_filled(place.expand(4.0), 3.0, Color32::from_black_alpha(200));
    ui.painter().galley(place.min, text, Color32::WHITE);
}

/// Returns whether the user is steering.
pub(super) fn show(state: &mut Desk, ui: &mut Ui) -> bool {
    let (room, scale) = (ui.available_rect_before_wrap(), ui.pixels_per_point());
    state.stage.size = [room.width(), room.height()].map(|side| (side * scale) as u32);
    let response = ui.allocate_rect(room, Sense::drag());
    let Some(own) = state.stage.textures.first().map(TextureHandle::size_vec2) else { return false };
    // A picture that just fits is shown pixel for pixel.
    let fit = (room.size() * scale / own).min_elem();
    let size = own * if (1.0..1.01).contains(&fit) { 1.0 } else { fit } / scale;
    let place = Rect::from_min_size(((room.center() - size / 2.0) * scale).round() / scale, size);
    let whole = Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0));
    ui.painter().image(state.stage.textures[0].id(), place, whole, Color32::WHITE);
    if let Some(rival) = state.stage.textures.get(1) {
        let x = place.lerp_inside(vec2(state.comparison.wipe, 0.0)).x;
        ui.painter_at(place.with_min_x(x)).image(rival.id(), place, whole, Color32::WHITE);
        ui.painter().vline(x, place.y_range(), (2.0, ui.visuals().selection.stroke.color));
        let handle =
            ui.allocate_rect(Rect::from_x_y_ranges(x - 8.0..=x + 8.0, place.y_range()), Sense::drag());
        if let Some(pointer) =
            handle.on_hover_cursor(egui::CursorIcon::ResizeHorizontal).interact_pointer_pos()
        {
            state.comparison.wipe = ((pointer.x - place.left()) / place.width()).clamp(0.0, 1.0);
        }
        let own = crate::harness::case::plain(&state.value(&state.comparison.key));
        caption(ui, pos2(x - 10.0, place.top() + 10.0), Align2::RIGHT_TOP, own);
        caption(ui, pos2(x + 10.0, place.top() + 10.0), Align2::LEFT_TOP, state.comparison.value.clone());
    }
    if let Some(probe) =
        state.drawn.as_ref().and_then(|drawn| drawn.probe.as_ref()).filter(|_| state.tab == Tab::Images)
    {
        if let Some(pointer) = response.hover_pos().filter(|&pointer| place.contains(pointer)) {
            let shares = (pointer - place.min) / place.size();
            caption(
                ui,
                place.left_bottom() + vec2(10.0, -10.0),
                Align2::LEFT_BOTTOM,
                probe.describe(Vec2::new(shares.x, shares.y)),
            );
        }
        return false;
    }
    let lens = LensKeys::of(state.session.scene());
    for (key, value) in steer(state, ui, &response, place, lens.as_ref()).unwrap_or_default() {
        state.set(key, value);
        state.stage.steered = Some(Instant::now());
    }
    state.stage.steered.is_some_and(|when| when.elapsed() < SETTLE)
}

fn steer<'k>(
    state: &Desk,
    ui: &Ui,
    response: &Response,
    place: Rect,
    lens: Option<&'k LensKeys>,
) -> Option<Keys<'k>> {
    let drawn =
        state.drawn.as_ref().filter(|drawn| drawn.wish.scenes[0].name() == state.session.scene().name())?;
    let (terrain, settings) = (&*drawn.terrain, &state.shown().document().settings(state.time).ok()?);
    let navigator = Navigator { settings, terrain, view: View::new(settings, terrain).ok()? };
    let heights = |way: egui::Vec2| Vec2::new(way.x, way.y) / place.height();
    // In the frame of the press, the pointer may have come from anywhere.
    let (drag, at) = (
        heights(if response.drag_started() { egui::Vec2::ZERO } else { response.drag_delta() }),
        response.interact_pointer_pos().map(|at| heights(at - place.center())),
    );
    let (wheel, flight) = ui.input(|input| {
        let axis = |more, less| f32::from(i8::from(input.key_down(more)) - i8::from(input.key_down(less)));
        let way = Vec3::new(axis(Key::D, Key::A), axis(Key::E, Key::Q), axis(Key::W, Key::S));
        let speed = if input.modifiers.command { 0.0 } else { 0.3 * input.stable_dt.min(0.2) };
        (input.zoom_delta() * (input.raw_scroll_delta.y / 300.0).exp(), way * speed)
    });
    if flight != Vec3::ZERO && !ui.ctx().wants_keyboard_input() {
        ui.ctx().request_repaint();
        return Some(navigator.fly(flight));
    }
    match (response.dragged_by(PointerButton::Primary), state.stage.tool) {
        (true, Tool::Light) => Some(navigator.light(at?)),
        (true, Tool::Lens) if let Some(lens) = lens => {
            Some(navigator.lens(at?, lens, state.value(&lens.radius).as_f64()?))
        }
        (true, _) if drag != Vec2::ZERO => Some(navigator.orbit(drag)),
        _ if drag != Vec2::ZERO => Some(navigator.pan(drag)),
        _ => (response.hovered() && wheel != 1.0).then(|| navigator.zoom(wheel)),
    }
}

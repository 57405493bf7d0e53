//! The central panel: shows the picture, and turns input on it into navigation.

use std::time::{Duration, Instant};

use egui::{
    Align2, Color32, FontId, Key, PointerButton, Pos2, Rect, Response, Sense, TextureHandle, Ui, pos2, vec2,
};
use glam::{Vec2, Vec3};

use crate::scene::View;
use crate::viewer::navigation::{KeyChanges, LensKeys, Navigator, Tool};
use crate::viewer::state::{AppState, Tab};

/// How long after the last turn of the wheel the picture still counts as moving.
const MOTION_TIMEOUT: Duration = Duration::from_millis(200);

/// Draws text on a dark background, so that it is readable over any picture.
fn overlay_label(ui: &Ui, at: Pos2, anchor: Align2, text: String) {
    let text = ui.painter().layout_no_wrap(text, FontId::monospace(13.0), Color32::WHITE);
    let picture_rect = anchor.anchor_size(at, text.size());
    ui.painter().rect_filled(picture_rect.expand(4.0), 3.0, Color32::from_black_alpha(200));
    ui.painter().galley(picture_rect.min, text, Color32::WHITE);
}

/// Returns whether the user is moving the camera, the light or the lens.
pub(super) fn show(state: &mut AppState, ui: &mut Ui) -> bool {
    let (available, scale) = (ui.available_rect_before_wrap(), ui.pixels_per_point());
    state.viewport.size = [available.width(), available.height()].map(|side| (side * scale) as u32);
    let response = ui.allocate_rect(available, Sense::drag());
    let Some(texture_size) = state.viewport.textures.first().map(TextureHandle::size_vec2) else {
        return false;
    };
    // A picture that just fits is shown pixel for pixel.
    let fit = (available.size() * scale / texture_size).min_elem();
    let size = texture_size * if (1.0..1.01).contains(&fit) { 1.0 } else { fit } / scale;
    let picture_rect = Rect::from_min_size(((available.center() - size / 2.0) * scale).round() / scale, size);
    let full_uv = Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0));
    ui.painter().image(state.viewport.textures[0].id(), picture_rect, full_uv, Color32::WHITE);
    if let Some(right_scene) = state.viewport.textures.get(1) {
        let x = picture_rect.lerp_inside(vec2(state.comparison.wipe, 0.0)).x;
        ui.painter_at(picture_rect.with_min_x(x)).image(
            right_scene.id(),
            picture_rect,
            full_uv,
            Color32::WHITE,
        );
        ui.painter().vline(x, picture_rect.y_range(), (2.0, ui.visuals().selection.stroke.color));
        let handle =
            ui.allocate_rect(Rect::from_x_y_ranges(x - 8.0..=x + 8.0, picture_rect.y_range()), Sense::drag());
        if let Some(pointer) =
            handle.on_hover_cursor(egui::CursorIcon::ResizeHorizontal).interact_pointer_pos()
        {
            state.comparison.wipe =
                ((pointer.x - picture_rect.left()) / picture_rect.width()).clamp(0.0, 1.0);
        }
        let left_value = crate::harness::case::value_text(&state.value(&state.comparison.key));
        overlay_label(ui, pos2(x - 10.0, picture_rect.top() + 10.0), Align2::RIGHT_TOP, left_value);
        overlay_label(
            ui,
            pos2(x + 10.0, picture_rect.top() + 10.0),
            Align2::LEFT_TOP,
            state.comparison.value.clone(),
        );
    }
    if let Some(readback) = state
        .rendered
        .as_ref()
        .and_then(|rendered| rendered.readback.as_ref())
        .filter(|_| state.tab == Tab::Images)
    {
        if let Some(pointer) = response.hover_pos().filter(|&pointer| picture_rect.contains(pointer)) {
            let fractions = (pointer - picture_rect.min) / picture_rect.size();
            overlay_label(
                ui,
                picture_rect.left_bottom() + vec2(10.0, -10.0),
                Align2::LEFT_BOTTOM,
                readback.describe(Vec2::new(fractions.x, fractions.y)),
            );
        }
        return false;
    }
    let lens = LensKeys::of(state.session.scene());
    for (key, value) in navigate(state, ui, &response, picture_rect, lens.as_ref()).unwrap_or_default() {
        state.set(key, value);
        state.viewport.last_navigation = Some(Instant::now());
    }
    state.viewport.last_navigation.is_some_and(|when| when.elapsed() < MOTION_TIMEOUT)
}

fn navigate<'k>(
    state: &AppState,
    ui: &Ui,
    response: &Response,
    picture_rect: Rect,
    lens: Option<&'k LensKeys>,
) -> Option<KeyChanges<'k>> {
    let rendered = state
        .rendered
        .as_ref()
        .filter(|rendered| rendered.request.scenes[0].name() == state.session.scene().name())?;
    let (terrain, settings) =
        (&*rendered.terrain, &state.displayed_scene().document().settings(state.time).ok()?);
    let navigator = Navigator { settings, terrain, view: View::new(settings, terrain).ok()? };
    let in_picture_heights =
        |direction: egui::Vec2| Vec2::new(direction.x, direction.y) / picture_rect.height();
    // In the frame of the button press, the delta includes motion from before the press, so it is ignored.
    let (drag, at) = (
        in_picture_heights(if response.drag_started() { egui::Vec2::ZERO } else { response.drag_delta() }),
        response.interact_pointer_pos().map(|at| in_picture_heights(at - picture_rect.center())),
    );
    let (wheel, fly_step) = ui.input(|input| {
        let axis = |more, less| f32::from(i8::from(input.key_down(more)) - i8::from(input.key_down(less)));
        let direction = Vec3::new(axis(Key::D, Key::A), axis(Key::E, Key::Q), axis(Key::W, Key::S));
        let speed = if input.modifiers.command { 0.0 } else { 0.3 * input.stable_dt.min(0.2) };
        (input.zoom_delta() * (input.raw_scroll_delta.y / 300.0).exp(), direction * speed)
    });
    if fly_step != Vec3::ZERO && !ui.ctx().wants_keyboard_input() {
        ui.ctx().request_repaint();
        return Some(navigator.fly(fly_step));
    }
    match (response.dragged_by(PointerButton::Primary), state.viewport.tool) {
        (true, Tool::Light) => Some(navigator.light(at?)),
        (true, Tool::Lens) if let Some(lens) = lens => {
            Some(navigator.lens(at?, lens, state.value(&lens.radius).as_f64()?))
        }
        (true, _) if drag != Vec2::ZERO => Some(navigator.orbit(drag)),
        _ if drag != Vec2::ZERO => Some(navigator.pan(drag)),
        _ => (response.hovered() && wheel != 1.0).then(|| navigator.zoom(wheel)),
    }
}

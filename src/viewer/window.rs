//! The window and its events.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use winit::application::ApplicationHandler;
use winit::dpi::LogicalSize;
use winit::event::{StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::platform::run_on_demand::EventLoopExtRunOnDemand;
use winit::window::{Window, WindowId};

use super::desk::Desk;
use super::engine::Engine;
use super::panels;
use super::session::Session;
use crate::gpu::{Gpu, Screen};
use crate::scene::Library;

/// How often files are looked at for changes.
const WATCH: Duration = Duration::from_millis(300);

/// A connection to the user's display.
pub(crate) struct Display(EventLoop<()>);

impl Display {
    pub fn connect() -> Result<Self> {
        // The cause names only a file of the windowing library.
        EventLoop::new().map(Self).map_err(|_| {
            anyhow!(
                "there is no display to open a window on; `hachure render SCENE -o picture.png` needs none"
            )
        })
    }

    pub fn handle(&self) -> &EventLoop<()> {
        &self.0
    }

    /// Shows `session` until the window is closed, or for a number of `frames`. `tell` prints a kind of message.
    pub fn run(
        &mut self,
        gpu: &Gpu,
        library: Library,
        session: Session,
        frames: Option<u64>,
        tell: fn(&str, String),
    ) -> Result<()> {
        // The profiler is to show the scene's frames, and not itself.
        puffin::ThreadProfiler::initialize(puffin::now_ns, |_, _, _| {});
        let (library, proxy) = (Arc::new(library), self.0.create_proxy());
        // Waking fails only once the window is gone.
        let engine = Engine::start(gpu.clone(), library.clone(), move || _ = proxy.send_event(()));
        let desk = Desk::new(session, engine, gpu.info().clone(), library, frames, tell);
        let mut app = App { desk, gpu, open: None, due: None, failure: None };
        self.0.run_app_on_demand(&mut app)?;
        app.failure.map_or(Ok(()), Err)
    }
}

struct Open {
    screen: Screen,
    input: egui_winit::State,
    window: Arc<Window>,
    title: String,
}

struct App<'a> {
    desk: Desk,
    gpu: &'a Gpu,
    open: Option<Open>,
    /// When the interface wants its next frame.
    due: Option<Instant>,
    failure: Option<anyhow::Error>,
}

impl App<'_> {
    fn open(&self, events: &ActiveEventLoop) -> Result<Open> {
        let attributes = Window::default_attributes()
            .with_title("hachure")
            .with_inner_size(LogicalSize::new(1360, 860))
            .with_min_inner_size(LogicalSize::new(480, 320));
        let (window, context) = (Arc::new(events.create_window(attributes)?), egui::Context::default());
        context.set_theme(egui::Theme::Light);
        let side = Some(self.gpu.info().limits.image_side as usize);
        let input = egui_winit::State::new(
            context,
            egui::ViewportId::ROOT,
            &window,
            Some(window.scale_factor() as f32),
            None,
            side,
        );
        Ok(Open { screen: Screen::new(self.gpu, &window)?, input, window, title: String::new() })
    }

    fn redraw(&mut self) -> Result<()> {
        let Some(Open { screen, input, window, title }) = &mut self.open else { return Ok(()) };
        let context = input.egui_ctx().clone();
        let output =
            context.run(input.take_egui_input(window), |context| panels::show(&mut self.desk, context));
        input.handle_platform_output(window, output.platform_output);
        let shapes = context.tessellate(output.shapes, output.pixels_per_point);
        let size = if window.is_minimized() == Some(true) { [0; 2] } else { window.inner_size().into() };
        window.pre_present_notify();
        let is_seen =
            screen.show(size, self.desk.vsync, output.textures_delta, &shapes, output.pixels_per_point)?;
        let delay =
            output.viewport_output.values().map(|viewport| viewport.repaint_delay).min().filter(|_| is_seen);
        self.due = Instant::now().checked_add(delay.unwrap_or_default()).filter(|_| size != [0; 2]);
        if *title != self.desk.title() {
            *title = self.desk.title();
            window.set_title(title);
        }
        Ok(())
    }

    fn end_on(&mut self, events: &ActiveEventLoop, outcome: Result<()>) {
        self.failure = self.failure.take().or(outcome.err()).or(self.desk.failure.take());
        if self.failure.is_some() || self.desk.is_done {
            events.exit();
        }
    }

    fn wake(&self) {
        self.open.iter().for_each(|open| open.window.request_redraw());
    }
}

impl ApplicationHandler for App<'_> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.open.is_none() {
            let outcome = self.open(events).map(|open| self.open = Some(open));
            self.end_on(events, outcome);
            self.wake();
        }
    }

    fn new_events(&mut self, _: &ActiveEventLoop, _: StartCause) {
        if self.due.take_if(|due| *due <= Instant::now()).is_some() | self.desk.watch(WATCH) {
            self.wake();
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        self.wake();
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(open) = &mut self.open else { return };
        match event {
            WindowEvent::CloseRequested => events.exit(),
            WindowEvent::RedrawRequested => {
                let outcome = self.redraw();
                self.end_on(events, outcome);
            }
            event if open.input.on_window_event(&open.window, &event).repaint => open.window.request_redraw(),
            _ => {}
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        let watch = Instant::now() + WATCH;
        events.set_control_flow(ControlFlow::WaitUntil(self.due.map_or(watch, |due| due.min(watch))));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.open = None;
    }
}

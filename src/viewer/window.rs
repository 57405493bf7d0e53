//! The window and its events.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use winit::application::ApplicationHandler;
use winit::dpi::LogicalSize;
use winit::event::{StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::platform::run_on_demand::EventLoopExtRunOnDemand;
use winit::window::{Window, WindowId};

use super::panels;
use super::render_thread::RenderThread;
use super::session::Session;
use super::state::{AppState, Departure};
use super::ui_dump::UiDump;
use crate::gpu::{Gpu, Presenter};
use crate::scene::Library;

/// How often the scene file and the shaders are checked for changes.
const FILE_POLL_INTERVAL: Duration = Duration::from_millis(300);

/// A connection to the user's display.
pub(crate) struct Display(EventLoop<()>);

impl Display {
    pub fn connect() -> Result<Self> {
        // The original error only names a source file of winit, so it is dropped.
        EventLoop::new().map(Self).map_err(|_| {
            anyhow!(
                "there is no display to open a window on; `hachure render SCENE -o picture.png` needs none"
            )
        })
    }

    pub fn handle(&self) -> &EventLoop<()> {
        &self.0
    }

    /// Shows `session` until the window is closed, or for a number of `frames`. `notify` prints a message, given its
    /// kind and its text.
    pub fn run(
        &mut self,
        gpu: &Gpu,
        library: Library,
        session: Session,
        (frames, ui_dump): (Option<u64>, Option<PathBuf>),
        notify: fn(&str, String),
    ) -> Result<()> {
        // Discards the UI thread's scopes, so that the flame graph shows only the scene's frames.
        puffin::ThreadProfiler::initialize(puffin::now_ns, |_, _, _| {});
        let (library, proxy) = (Arc::new(library), self.0.create_proxy());
        // Waking fails only once the window is gone.
        let render_thread =
            RenderThread::start(gpu.clone(), library.clone(), move || _ = proxy.send_event(()));
        let state = AppState::new(session, render_thread, gpu, library, frames, notify);
        let ui_dump = ui_dump.map(UiDump::new);
        let mut app = App { state, gpu, ui_dump, open: None, next_repaint: None, failure: None };
        self.0.run_app_on_demand(&mut app)?;
        app.failure.map_or(Ok(()), Err)
    }
}

struct OpenWindow {
    presenter: Presenter,
    input: egui_winit::State,
    window: Arc<Window>,
    title: String,
}

struct App<'a> {
    state: AppState,
    gpu: &'a Gpu,
    ui_dump: Option<UiDump>,
    open: Option<OpenWindow>,
    /// When egui has asked for its next frame.
    next_repaint: Option<Instant>,
    failure: Option<anyhow::Error>,
}

impl App<'_> {
    fn open(&self, event_loop: &ActiveEventLoop) -> Result<OpenWindow> {
        let attributes = Window::default_attributes()
            .with_title("hachure")
            .with_inner_size(LogicalSize::new(1360, 860))
            .with_min_inner_size(LogicalSize::new(480, 320));
        let (window, context) = (Arc::new(event_loop.create_window(attributes)?), egui::Context::default());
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
        Ok(OpenWindow { presenter: Presenter::new(self.gpu, &window)?, input, window, title: String::new() })
    }

    fn redraw(&mut self) -> Result<()> {
        let Some(OpenWindow { presenter, input, window, title }) = &mut self.open else { return Ok(()) };
        let context = input.egui_ctx().clone();
        let events = input.take_egui_input(window);
        self.ui_dump.iter_mut().for_each(|dump| dump.count(&events));
        let output = context.run(events, |context| panels::show(&mut self.state, context));
        self.ui_dump.iter_mut().try_for_each(|dump| dump.write(&self.state, &context, &output))?;
        input.handle_platform_output(window, output.platform_output);
        let shapes = context.tessellate(output.shapes, output.pixels_per_point);
        let size = if window.is_minimized() == Some(true) { [0; 2] } else { window.inner_size().into() };
        window.pre_present_notify();
        let was_presented = presenter.show(
            (size, self.state.vsync),
            (output.textures_delta, &self.state.window_images()),
            shapes,
            output.pixels_per_point,
        )?;
        let delay = output
            .viewport_output
            .values()
            .map(|viewport| viewport.repaint_delay)
            .min()
            .map(|delay| delay.max(self.state.least_repaint_delay(&context)))
            .filter(|_| was_presented);
        self.next_repaint = Instant::now().checked_add(delay.unwrap_or_default()).filter(|_| size != [0; 2]);
        if *title != self.state.title() {
            *title = self.state.title();
            window.set_title(title);
        }
        Ok(())
    }

    fn exit_if_done(&mut self, event_loop: &ActiveEventLoop, outcome: Result<()>) {
        self.failure = self.failure.take().or(outcome.err()).or(self.state.failure.take());
        if self.failure.is_some() || self.state.is_done {
            event_loop.exit();
        }
    }

    fn wake(&self) {
        self.open.iter().for_each(|open| open.window.request_redraw());
    }
}

impl ApplicationHandler for App<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.open.is_none() {
            let outcome = self.open(event_loop).map(|open| self.open = Some(open));
            self.exit_if_done(event_loop, outcome);
            self.wake();
        }
    }

    fn new_events(&mut self, _: &ActiveEventLoop, _: StartCause) {
        if self.next_repaint.take_if(|next_repaint| *next_repaint <= Instant::now()).is_some()
            | self.state.poll_files(FILE_POLL_INTERVAL)
        {
            self.wake();
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        self.wake();
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(open) = &mut self.open else { return };
        match event {
            WindowEvent::CloseRequested => {
                open.window.request_redraw();
                self.state.depart(Departure::Quit);
                self.exit_if_done(event_loop, Ok(()));
            }
            WindowEvent::RedrawRequested => {
                let outcome = self.redraw();
                self.exit_if_done(event_loop, outcome);
            }
            event if open.input.on_window_event(&open.window, &event).repaint => open.window.request_redraw(),
            _ => {}
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        let watch = Instant::now() + FILE_POLL_INTERVAL;
        event_loop.set_control_flow(ControlFlow::WaitUntil(
            self.next_repaint.map_or(watch, |next_repaint| next_repaint.min(watch)),
        ));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.open = None;
    }
}

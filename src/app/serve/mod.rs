//! The playground's server. It serves only what is built into the binary.

mod api;
mod guard;

use std::{
    io,
    net::{IpAddr, SocketAddr, TcpListener},
    sync::Arc,
    time::Duration,
};

use axum::{
    Router,
    extract::DefaultBodyLimit,
    http::header::CONTENT_TYPE,
    middleware,
    routing::{get, post},
};

use self::{api::Jobs, guard::Guard};
use crate::base::limits;

/// Saved work and share links belong to an address, so it should be the same each time.
pub const USUAL_PORT: u16 = 7575;

const ASSETS: &[(&str, &str, &str)] = &[
    ("/", "text/html", include_str!("assets/index.html")),
    ("/theme.css", "text/css", crate::explain::THEME),
    ("/playground.css", "text/css", include_str!("assets/playground.css")),
    ("/main.js", "text/javascript", include_str!("assets/main.js")),
    ("/api.js", "text/javascript", include_str!("assets/api.js")),
    ("/dom.js", "text/javascript", include_str!("assets/dom.js")),
    ("/editor.js", "text/javascript", include_str!("assets/editor.js")),
    ("/highlight.js", "text/javascript", include_str!("assets/highlight.js")),
    ("/results.js", "text/javascript", include_str!("assets/results.js")),
    ("/stepper.js", "text/javascript", include_str!("assets/stepper.js")),
    ("/work.js", "text/javascript", include_str!("assets/work.js")),
];

pub struct Settings {
    /// Names that the server may be called by, beside its own address.
    pub names: Vec<String>,
    pub jobs: usize,
    pub timeout: Duration,
}

/// Without a port, takes the usual one, or any if that is in use.
pub fn listen(host: IpAddr, port: Option<u16>) -> io::Result<TcpListener> {
    let bind = |port| TcpListener::bind(SocketAddr::new(host, port));
    port.map_or_else(|| bind(USUAL_PORT).or_else(|_| bind(0)), bind)
}

pub fn serve(listener: TcpListener, Settings { names, jobs, timeout }: Settings) -> io::Result<()> {
    let guard = Arc::new(Guard { address: listener.local_addr()?.ip(), names });
    let router = ASSETS.iter().fold(Router::new(), |router, &(path, kind, text)| {
        router.route(path, get(([(CONTENT_TYPE, format!("{kind}; charset=utf-8"))], text)))
    });
    let router = router
        .route("/api/catalogue", get(api::catalogue))
        .route("/api/job", post(api::job))
        .with_state(Arc::new(Jobs::new(jobs, timeout)))
        .layer(DefaultBodyLimit::max(limits::REQUEST_BYTES))
        .layer(middleware::from_fn_with_state(guard, guard::check));
    listener.set_nonblocking(true)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(jobs)
        .build()?;
    runtime
        .block_on(async { axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await })
}

//! The playground's server. It serves only what is built into the binary.

mod api;
mod guard;

use std::{
    error::Error,
    io::{self, Write},
    net::{IpAddr, Ipv4Addr, Ipv6Addr, TcpListener},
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

pub use self::guard::Site;
use self::{api::Jobs, guard::Guard};
use crate::base::limits;

/// Saved work and share links belong to an address, so it should be the same each time.
const USUAL_PORT: u16 = 7575;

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
    pub host: IpAddr,
    /// Without one, the usual port is taken, or any if that is in use.
    pub port: Option<u16>,
    /// Names that the server may be called by, beside its own address.
    pub names: Vec<Site>,
    pub jobs: usize,
    pub timeout: Duration,
}

pub fn serve(
    Settings { host, port, names, jobs, timeout }: Settings,
) -> Result<(), Box<dyn Error>> {
    let bind = |port| TcpListener::bind((host, port));
    let listener = port
        .map_or_else(|| bind(USUAL_PORT).or_else(|_| bind(0)), bind)
        .map_err(|error| format!("cannot listen on {host}: {error}"))?;
    let mut address = listener.local_addr()?;
    if host.is_unspecified() {
        address.set_ip(if host.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    let others = if host.is_loopback() { "" } else { " Other machines can reach it too." };
    // The server is of use even if nobody reads this.
    let _ = writeln!(
        io::stdout(),
        "The playground is at http://{address}/\nPress Ctrl-C to stop it.{others}"
    );

    let guard = Arc::new(Guard { address: host, names });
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
    runtime.block_on(async {
        Ok(axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await?)
    })
}

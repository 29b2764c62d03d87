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
    Json, Router,
    extract::DefaultBodyLimit,
    http::header::CONTENT_TYPE,
    middleware,
    routing::{get, post},
};

use self::{
    api::Jobs,
    guard::{Guard, Site},
};
use crate::{app::playground, base::limits};

/// Saved work and share links belong to an address, so it should be the same each time.
const USUAL_PORT: u16 = 7575;

macro_rules! asset {
    ($name:literal) => {
        (concat!("/", $name), include_str!(concat!("../playground/assets/", $name)))
    };
}

const ASSETS: &[(&str, &str)] = &[
    ("/", asset!("index.html").1),
    ("/theme.css", crate::explain::THEME),
    ("/drawings.css", crate::explain::DRAWINGS),
    asset!("playground.css"),
    asset!("main.js"),
    asset!("api.js"),
    asset!("backend.js"),
    asset!("dom.js"),
    asset!("editor.js"),
    asset!("highlight.js"),
    asset!("results.js"),
    asset!("stepper.js"),
    asset!("work.js"),
];

#[derive(clap::Args)]
pub struct Settings {
    /// The address to listen on; 0.0.0.0 lets other machines in
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1", value_parser = address)]
    host: IpAddr,
    /// The port, or 0 for any [default: 7575, or any if that is in use]
    #[arg(long, short)]
    port: Option<u16>,
    /// A name by which browsers may call this machine or its proxy, beside its address
    #[arg(long, value_name = "NAME[:PORT]")]
    allow_host: Vec<Site>,
    /// How many proofs to work on at once; twice as many may wait
    #[arg(long, short, value_name = "N", default_value = "32")]
    jobs: std::num::NonZeroU16,
}

fn address(text: &str) -> Result<IpAddr, &'static str> {
    let text = if text == "localhost" { "127.0.0.1" } else { text };
    text.parse().map_err(|_| "expected an IP address, such as 127.0.0.1")
}

pub fn serve(settings: Settings, timeout: Duration) -> Result<(), Box<dyn Error>> {
    let Settings { host, port, allow_host: names, jobs } = settings;
    let jobs = jobs.get().into();
    let bind = |port| TcpListener::bind((host, port));
    let listener = port
        .map_or_else(|| bind(USUAL_PORT).or_else(|_| bind(0)), bind)
        .map_err(|error| format!("cannot listen on {host}: {error}"))?;
    let mut address = listener.local_addr()?;
    address.set_ip(match host {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
        _ => address.ip(),
    });
    let others = if host.is_loopback() { "" } else { " Other machines can reach it too." };
    // The server is of use even if nobody reads this.
    let _ = writeln!(
        io::stdout(),
        "The playground is at http://{address}/\nPress Ctrl-C to stop it.{others}"
    );

    let guard = Arc::new(Guard { address: host, names });
    let router = ASSETS.iter().fold(Router::new(), |router, &(path, text)| {
        let kind = match path.rsplit_once('.') {
            Some((_, "js")) => "javascript",
            Some(_) => "css",
            None => "html",
        };
        router.route(path, get(([(CONTENT_TYPE, format!("text/{kind}; charset=utf-8"))], text)))
    });
    let router = router
        .route("/api/catalogue", get(async || Json(playground::catalogue())))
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

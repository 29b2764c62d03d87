//! Keeps other sites' pages out. They can make a browser send requests here, under a name of
//! theirs that resolves to this machine or with their own origin.

use std::{net::IpAddr, sync::Arc};

use axum::{
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, StatusCode, header, uri::Authority},
    middleware::Next,
    response::{IntoResponse, Response},
};

/// The page of the `html` view is shown in a frame, and has its styles inline.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub struct Guard {
    /// The one that is listened on.
    pub address: IpAddr,
    pub names: Vec<String>,
}

impl Guard {
    fn is_own(&self, host: &str) -> bool {
        let Some(authority) = host.parse::<Authority>().ok().filter(|_| !host.contains('@')) else {
            return false;
        };
        let name = authority.host();
        let is_own_address =
            |own: IpAddr| own.is_loopback() || own == self.address || self.address.is_unspecified();
        name.trim_matches(['[', ']']).parse().is_ok_and(is_own_address)
            || self
                .names
                .iter()
                .map(String::as_str)
                .chain(["localhost"])
                .any(|own| own.eq_ignore_ascii_case(name))
    }

    fn refusal(&self, headers: &HeaderMap) -> Option<&'static str> {
        let hosts: Vec<_> = headers
            .get_all(header::HOST)
            .iter()
            .map(|host| host.to_str().unwrap_or_default())
            .collect();
        let host = match hosts[..] {
            [host] if self.is_own(host) => host,
            _ => {
                return Some(
                    "This server does not answer to that name. Start it with `--allow-host NAME` to allow one.",
                );
            }
        };
        let is_same = |origin: &HeaderValue| {
            ["http", "https"].iter().any(|scheme| {
                origin.as_bytes().eq_ignore_ascii_case(format!("{scheme}://{host}").as_bytes())
            })
        };
        (!headers.get_all(header::ORIGIN).iter().all(is_same))
            .then_some("Requests from other sites are refused.")
    }
}

pub async fn check(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let mut response = match guard.refusal(request.headers()) {
        Some(why) => (StatusCode::FORBIDDEN, why).into_response(),
        None => next.run(request).await,
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-cache"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_is_own_only_as_the_settings_say() {
        let guard = |address: &str| Guard {
            address: address.parse().unwrap(),
            names: vec!["lab.example".into()],
        };
        for host in ["localhost:7575", "LOCALHOST", "127.0.0.1:1", "[::1]:7575", "lab.example:7575"]
        {
            assert!(guard("127.0.0.1").is_own(host), "{host}");
        }
        for host in
            ["", "localhost.example", "127.0.0.1.example", "a.example@localhost", "192.0.2.1"]
        {
            assert!(!guard("127.0.0.1").is_own(host), "{host}");
        }
        assert!(guard("0.0.0.0").is_own("192.0.2.1:7575") && !guard("0.0.0.0").is_own("a.example"));
    }
}

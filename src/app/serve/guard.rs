//! Keeps other sites' pages out. They can make a browser send requests here, under a name of
//! theirs that resolves to this machine or with their own origin.

use std::{net::IpAddr, str::FromStr, sync::Arc};

use axum::{
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, StatusCode, header, uri::Authority},
    middleware::Next,
    response::{IntoResponse, Response},
};

/// The page of the `html` view is shown in a frame, and has its styles inline.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// A name or an address, and perhaps a port.
#[derive(Clone)]
pub struct Site {
    name: String,
    port: Option<u16>,
}

impl FromStr for Site {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let site = text.parse::<Authority>().ok().and_then(|own| {
            let port = match text.strip_prefix(own.host())? {
                "" => None,
                rest => Some(rest.strip_prefix(':')?.parse().ok()?),
            };
            Some(Site { name: own.host().to_ascii_lowercase(), port })
        });
        site.ok_or("expected a name and perhaps a port, such as lab.example or lab.example:8080")
    }
}

pub struct Guard {
    /// The one that is listened on.
    pub address: IpAddr,
    pub names: Vec<Site>,
}

impl Guard {
    fn is_own(&self, host: &Site) -> bool {
        let is_own_address =
            |own: IpAddr| own.is_loopback() || own == self.address || self.address.is_unspecified();
        // A proxy may leave the port out.
        let is_allowed = |own: &Site| {
            own.name == host.name && own.port.zip(host.port).is_none_or(|(a, b)| a == b)
        };
        host.name.trim_matches(['[', ']']).parse().is_ok_and(is_own_address)
            || host.name == "localhost"
            || self.names.iter().any(is_allowed)
    }

    /// Whether a page from `origin` is this server's. A proxy replaces the `Host` or drops its port,
    /// so then the origin must be an allowed one, to the port.
    fn is_own_page(&self, origin: &str, host: &Site, is_foreign: bool) -> Option<bool> {
        let (usual, origin): (u16, Site) = match origin.to_ascii_lowercase().split_once("://")? {
            ("http", rest) => (80, rest.parse().ok()?),
            ("https", rest) => (443, rest.parse().ok()?),
            _ => return None,
        };
        let is_origin = |own: &Site| {
            own.name == origin.name && own.port.unwrap_or(usual) == origin.port.unwrap_or(usual)
        };
        let is_proxied = !is_foreign && (host.name != origin.name || host.port.is_none());
        Some(is_origin(host) || is_proxied && self.names.iter().any(is_origin))
    }

    fn refusal(&self, headers: &HeaderMap) -> Option<&'static str> {
        let all = |name| headers.get_all(name).iter().map(|own| own.to_str().unwrap_or_default());
        let hosts: Vec<_> = all("host").map(Site::from_str).collect();
        let host = match &hosts[..] {
            [Ok(host)] if self.is_own(host) => host,
            _ => {
                return Some(
                    "This server does not answer to that name. Start it with `--allow-host NAME` to allow one.",
                );
            }
        };
        let is_foreign = all("sec-fetch-site").any(|own| own != "same-origin");
        all("origin").any(|origin| self.is_own_page(origin, host, is_foreign) != Some(true)).then_some(
            "Requests from other sites are refused. Behind a proxy, start the server with `--allow-host NAME[:PORT]`, as the address bar shows them.",
        )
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
            names: vec!["lab.example".parse().unwrap()],
        };
        let is_own =
            |address, host: &str| host.parse().is_ok_and(|own| guard(address).is_own(&own));
        for host in ["localhost:7575", "LOCALHOST", "127.0.0.1:1", "[::1]:7575", "lab.example:7575"]
        {
            assert!(is_own("127.0.0.1", host), "{host}");
        }
        for host in
            ["", "localhost.example", "127.0.0.1.example", "a.example@localhost", "192.0.2.1"]
        {
            assert!(!is_own("127.0.0.1", host), "{host}");
        }
        assert!(is_own("0.0.0.0", "192.0.2.1:7575") && !is_own("0.0.0.0", "a.example"));
    }
}

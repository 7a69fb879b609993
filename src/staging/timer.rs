//! Polls the device from the page's event loop.
//!
//! On WebGL2, as natively, wgpu calls back only from a poll or a submit, and there is no thread to make
//! one. A fence signals only between tasks, so each poll takes a timer of its own.

use std::sync::Arc;
use std::time::Duration;

use js_sys::wasm_bindgen::closure::Closure;
use js_sys::wasm_bindgen::{JsCast, JsValue};

use super::pending_map::PendingMap;

/// Sees to it that the map ends though the page draws no more frames.
pub(super) fn watch(map: &Arc<PendingMap>) {
    if map.device.caps.browser || map.has_ended() {
        return;
    }
    let watched = Arc::downgrade(map);
    let tick = Closure::once_into_js(move || {
        if let Some(map) = watched.upgrade() {
            map.after_poll(&map.device.poll(wgpu::PollType::Poll));
            watch(&map);
        }
    });
    if let Err(cause) = set_timeout(&tick, Duration::from_millis(1)) {
        log::warn!(
            "no timer can poll the device, so reads end only when the page polls or submits: {cause:?}"
        );
    }
}

#[cfg(feature = "_queue")]
pub(crate) async fn sleep(time: Duration) -> Result<JsValue, JsValue> {
    let promise = js_sys::Promise::new(&mut |resolve, reject| {
        drop(set_timeout(&resolve, time).or_else(|cause| reject.call1(&JsValue::NULL, &cause)));
    });
    promise.await
}

/// A window and a worker both have it.
fn set_timeout(callback: &JsValue, delay: Duration) -> Result<JsValue, JsValue> {
    let global = js_sys::global();
    let function: js_sys::Function = js_sys::Reflect::get(&global, &"setTimeout".into())?.dyn_into()?;
    function.call2(&global, callback, &(delay.as_secs_f64() * 1000.0).into())
}

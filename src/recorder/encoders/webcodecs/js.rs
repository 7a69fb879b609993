//! Calls JavaScript by name. `web-sys` has WebCodecs only under a flag that every user would have to set.

use js_sys::wasm_bindgen::{JsCast, JsValue};
use js_sys::{Array, Function, Object, Reflect, Uint8Array};

/// The exception that a JavaScript call has thrown.
pub(super) type Thrown = JsValue;

/// Reads a property. A missing property gives `undefined`.
pub(super) fn get(object: &JsValue, name: &str) -> JsValue {
    Reflect::get(object, &name.into()).unwrap_or_default()
}

pub(super) fn object(properties: &[(&str, JsValue)]) -> JsValue {
    let object = Object::new();
    for (name, value) in properties {
        // Setting a property of a new, plain object cannot fail.
        drop(Reflect::set(&object, &(*name).into(), value));
    }
    object.into()
}

pub(super) fn call(object: &JsValue, method: &str, arguments: &[&JsValue]) -> Result<JsValue, Thrown> {
    Reflect::apply(&get(object, method).dyn_into::<Function>()?, object, &Array::from_iter(arguments))
}

pub(super) fn construct(class: &str, arguments: &[&JsValue]) -> Result<JsValue, Thrown> {
    Reflect::construct(&get(&js_sys::global(), class).dyn_into::<Function>()?, &Array::from_iter(arguments))
}

/// Copies the bytes of an `ArrayBuffer`, or of a view of one.
pub(super) fn bytes(source: &JsValue) -> Vec<u8> {
    Uint8Array::new(source).to_vec()
}

pub(super) fn message(thrown: &Thrown) -> String {
    get(thrown, "message").as_string().unwrap_or_else(|| format!("{thrown:?}"))
}

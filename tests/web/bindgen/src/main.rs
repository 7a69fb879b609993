//! `bindgen MODULE FOLDER` writes the JavaScript that loads a module.

use anyhow::Context;

fn main() -> anyhow::Result<()> {
    let argument = |nth| std::env::args().nth(nth).context("usage: bindgen MODULE FOLDER");
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen.input_path(argument(1)?).web(true)?.omit_default_module_path(false).generate(argument(2)?)
}

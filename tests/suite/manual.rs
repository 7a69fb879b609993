//! The manual's links lead somewhere, both among its files and in rustdoc.

use std::path::Path;

use crate::support::*;

fn has_anchor(page: &str, anchor: &str) -> bool {
    let slug = |heading: &str| {
        let kept = heading.chars().filter(|c| c.is_alphanumeric() || " -".contains(*c));
        kept.collect::<String>().trim().to_lowercase().replace(' ', "-")
    };
    page.lines().filter(|line| line.starts_with('#')).any(|heading| slug(heading) == anchor)
}

#[test]
fn every_link_has_its_target_and_every_page_is_in_rustdoc() {
    needs!(Checkout);
    let root = in_repository("");
    let text = |path: &Path| {
        std::fs::read_to_string(path).unwrap_or_else(|_| panic!("{} is missing", path.display()))
    };
    let [modules, rustdoc_links] =
        ["mod.rs", "links.md"].map(|name| text(&root.join("src/manual").join(name)));
    let files = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = Vec::from_iter(files.filter(|path| path.extension().is_some_and(|it| it == "md")));
    assert!(pages.len() > 10);

    for path in pages.iter().chain(&[root.join("README.md")]) {
        let (page, is_in_rustdoc) = (text(path), pages.contains(path));
        assert!(!is_in_rustdoc || modules.contains(path.file_stem().unwrap().to_str().unwrap()));
        let after = |start, end| {
            page.split(start).skip(1).filter_map(move |rest: &str| Some(rest.split_once(end)?.0))
        };
        let inline = after("](", ')').filter(|target| !target.starts_with("https:"));
        for target in inline.clone().chain(after("][", ']').filter(|label| label.contains(".md"))) {
            let (file, anchor) =
                target.split_once('#').map_or((target, None), |(file, anchor)| (file, Some(anchor)));
            let file = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(
                file.exists() && anchor.is_none_or(|anchor| has_anchor(&text(&file), anchor)),
                "{target} in {path:?}"
            );
            // rustdoc copies no picture, and shows its description instead.
            if is_in_rustdoc && file != *path && !target.ends_with(".png") {
                let is_redirected = rustdoc_links
                    .contains(&format!("[{target}]: crate::manual::{}\n", target.replace(".md", "")));
                assert!(
                    is_redirected && page.contains(&format!("[{target}]: {target}\n")),
                    "{target} in {path:?}"
                );
            }
        }
    }
}

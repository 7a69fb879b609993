//! Each shader file's header is true: it lists every name that comes from elsewhere, and no other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::shaders::every_input_stage_and_entry_point;

type Names = BTreeSet<String>;

#[derive(Default)]
struct ShaderFile {
    text: String,
    /// Each name, with where the header says that it comes from.
    requires: BTreeMap<String, String>,
    provides: Names,
    declares: Names,
    mentions: Names,
}

impl ShaderFile {
    fn parse(text: &str) -> Self {
        let mut file = Self { text: text.into(), ..Self::default() };
        let header = text.lines().map_while(|line| line.strip_prefix("//"));
        let mut origin = "";
        for line in header.skip_while(|line| *line != " Requires").skip(1) {
            let names;
            (origin, names) = line.split_once(':').unwrap_or((origin, line));
            for name in names.split(',').map(str::trim).filter(|name| !name.is_empty()) {
                match origin.trim() {
                    "Provides" => _ = file.provides.insert(name.into()),
                    origin => _ = file.requires.insert(name.into(), origin.into()),
                }
            }
        }
        text.lines().for_each(|line| file.scan(line.split("//").next().unwrap()));
        file
    }

    /// Sorts the names of a line into those that it declares and the others. Members count as neither.
    fn scan(&mut self, code: &str) {
        let is_in_name = |c: char| c.is_alphanumeric() || c == '_';
        let mut last_word = "";
        for (start, _) in code.match_indices(is_in_name).filter(|(at, _)| !code[..*at].ends_with(is_in_name))
        {
            let word = code[start..].split(|c| !is_in_name(c)).next().unwrap();
            let follows_keyword = ["fn", "const", "alias", "struct", "let", "var"].contains(&last_word);
            if follows_keyword || code[start + word.len()..].starts_with(':') {
                self.declares.insert(word.into());
            } else if !code[..start].ends_with('.') {
                self.mentions.insert(word.into());
            }
            last_word = word;
        }
    }
}

fn shader_files() -> BTreeMap<String, ShaderFile> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("shaders");
    let mut files = BTreeMap::new();
    for folder in ["", "block/", "load/", "write/"] {
        for entry in std::fs::read_dir(root.join(folder))
            .unwrap()
            .map(Result::unwrap)
            .filter(|entry| entry.path().is_file())
        {
            let text = std::fs::read_to_string(entry.path()).unwrap();
            files.insert(format!("{folder}{}", entry.file_name().display()), ShaderFile::parse(&text));
        }
    }
    files
}

/// What stands before the first file of any shader.
fn generated_names() -> Names {
    let mut generated = ShaderFile::default();
    for source in every_input_stage_and_entry_point().iter().map(|shader| shader.source()) {
        let lines = source.lines().take_while(|line| !line.starts_with("//"));
        lines
            .filter(|line| !line.starts_with(' '))
            .for_each(|line| generated.scan(line.split('(').next().unwrap()));
    }
    generated.declares
}

#[test]
fn each_header_lists_just_what_its_file_requires() {
    let (files, generated) = (shader_files(), generated_names());
    let shared: Names = files.values().flat_map(|file| &file.provides).chain(&generated).cloned().collect();
    assert!(files.len() > 20);
    for (path, file) in &files {
        let borrowed: Names = (&file.mentions - &file.declares).intersection(&shared).cloned().collect();
        assert_eq!(file.requires.keys().cloned().collect::<Names>(), borrowed, "what {path} requires");
        assert!(!file.provides.is_empty() && file.provides.is_subset(&file.declares), "what {path} provides");
        for (name, origin) in &file.requires {
            let provides = |file: &ShaderFile| file.provides.contains(name);
            let is_there = match origin.as_str() {
                "generated" => generated.contains(name),
                "the loader" => files.iter().any(|(path, file)| path.starts_with("load/") && provides(file)),
                "the write mode" => {
                    files.iter().any(|(path, file)| path.starts_with("write/") && provides(file))
                }
                either => either.split(" or ").all(|path| provides(&files[path])),
            };
            assert!(is_there, "{path} takes `{name}` from {origin}, which does not provide it");
        }
    }
}

/// Any loader may meet any other file in a shader, which no spread of variants shows.
#[test]
fn no_loader_shares_a_name_with_a_file_of_another_job() {
    let names_in = |is_loader: bool| {
        let mut top_level = ShaderFile::default();
        for (path, file) in shader_files() {
            let declarations = file.text.lines().filter(|line| !line.starts_with([' ', '/']));
            let heads = declarations.map(|line| line.rsplit_once("var").map_or(line, |(_, rest)| rest));
            if path.starts_with("load/") == is_loader {
                heads.for_each(|head| top_level.scan(head.split('(').next().unwrap()));
            }
        }
        top_level.declares
    };
    let (of_loaders, of_others) = (names_in(true), names_in(false));
    assert!(of_loaders.contains("nearest_sampler") && of_others.contains("nearest"));
    assert_eq!(&of_loaders & &of_others, Names::new());
}

/// With `READBACK_SHADERS` set, it also writes them to that folder, for `scripts/test-windows` to compile.
#[test]
fn a_spread_of_variants_takes_in_every_file() {
    let sources: BTreeSet<_> =
        every_input_stage_and_entry_point().iter().map(|shader| shader.source()).collect();
    for (path, file) in shader_files() {
        assert!(sources.iter().any(|source| source.contains(&file.text)), "no variant has {path}");
    }
    if let Some(folder) = std::env::var_os("READBACK_SHADERS") {
        std::fs::create_dir_all(&folder).unwrap();
        for (nth, source) in sources.iter().enumerate() {
            std::fs::write(Path::new(&folder).join(format!("{nth}.wgsl")), source).unwrap();
        }
    }
}

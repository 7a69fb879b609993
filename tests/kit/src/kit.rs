//! The unpacked kit, and the environment in which its programs find a driver on a bare machine.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

/// Where some container hosts mount NVIDIA's driver. No loader looks there by itself.
const MOUNTED_DRIVER: &str = "/usr/local/nvidia";

/// For each loader: the variable that lists its folders, its default, and the mounted driver's folder.
const SEARCH_PATHS: [(&str, &str, &str); 3] = [
    ("LD_LIBRARY_PATH", "", "lib64"),
    ("XDG_DATA_DIRS", "/usr/local/share:/usr/share", "share"),
    (
        "__EGL_VENDOR_LIBRARY_DIRS",
        "/etc/glvnd/egl_vendor.d:/usr/share/glvnd/egl_vendor.d",
        "share/glvnd/egl_vendor.d",
    ),
];

pub struct Kit {
    pub root: PathBuf,
    /// A temporary folder for the files of tests and benchmarks, which is removed at the end.
    pub scratch: PathBuf,
    /// The libraries that the machine lacks, and that the kit supplies.
    pub supplied: Vec<String>,
    search_paths: Vec<(&'static str, OsString)>,
}

impl Kit {
    pub fn open() -> Result<Self> {
        let root = std::env::current_exe()?.parent().context("the program is in no folder")?.to_owned();
        let scratch = std::env::temp_dir().join(format!("wgpu-readback-kit-{}", std::process::id()));
        std::fs::create_dir(&scratch).with_context(|| {
            format!("cannot make {}; set TMPDIR to a folder with room", scratch.display())
        })?;
        let mut kit = Self { root, scratch, supplied: Vec::new(), search_paths: Vec::new() };
        let libraries = kit.supply_missing_libraries()?;
        for (variable, default, mounted) in SEARCH_PATHS {
            let given =
                std::env::var_os(variable).filter(|given| !given.is_empty()).unwrap_or(default.into());
            let mut folders = Vec::from_iter(std::env::split_paths(&given));
            folders.push(Path::new(MOUNTED_DRIVER).join(mounted));
            folders.extend((variable == "LD_LIBRARY_PATH").then(|| libraries.clone()));
            folders.retain(|folder| folder.is_dir());
            kit.search_paths.push((variable, std::env::join_paths(folders)?));
        }
        Ok(kit)
    }

    /// Gives a folder with just those of the kit's libraries that the machine cannot load. The machine's own come
    /// first, since its driver may need newer ones than the kit has.
    fn supply_missing_libraries(&mut self) -> Result<PathBuf> {
        let (brought, linked) = (self.root.join("lib"), self.scratch.join("lib"));
        std::fs::create_dir(&linked)?;
        for entry in std::fs::read_dir(&brought).context("the kit is not whole; unpack all of it")? {
            let name = entry?.file_name();
            // SAFETY: these are the system's loaders and run-time libraries, which do no harm as they are loaded.
            if unsafe { libloading::Library::new(&name) }.map(std::mem::forget).is_err() {
                std::fs::copy(brought.join(&name), linked.join(&name))?;
                self.supplied.push(name.display().to_string());
            }
        }
        self.supplied.sort();
        Ok(linked)
    }

    /// A command for a program in `bin`.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.root.join("bin").join(program));
        command.current_dir(&self.root).envs(self.search_paths.clone()).env("TMPDIR", &self.scratch);
        // The suite reads these in place of the paths that it was built with.
        command.env("CARGO_MANIFEST_DIR", &self.root).env("CARGO_TARGET_TMPDIR", &self.scratch);
        command.env("CARGO_BIN_EXE_wgpu-readback", self.root.join("bin/wgpu-readback"));
        // Without the first, Mesa prints an error that means nothing here. A validation layer would triple the times.
        for (variable, default) in
            [("XDG_RUNTIME_DIR", self.scratch.as_os_str()), ("WGPU_VALIDATION", "0".as_ref())]
        {
            command.env(variable, std::env::var_os(variable).unwrap_or(default.into()));
        }
        command
    }

    /// The same for a step that measures no time. Mesa's software adapters then compile in a third less.
    pub fn checking_command(&self, program: &str) -> Command {
        let mut command = self.command(program);
        command.env("GALLIVM_PERF", "nopt");
        command
    }
}

impl Drop for Kit {
    fn drop(&mut self) {
        drop(std::fs::remove_dir_all(&self.scratch));
    }
}

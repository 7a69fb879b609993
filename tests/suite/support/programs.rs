//! Runs the outside programs that open our files. A test that calls one of these starts with `needs!`.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use super::binary;

/// What `ffmpeg -version` prints, which lists the options of its build. It is empty without ffmpeg or ffprobe.
pub static FFMPEG_VERSION: LazyLock<String> = LazyLock::new(|| {
    let version_of = |program| Command::new(program).arg("-version").output();
    let output = version_of("ffprobe").and_then(|_| version_of("ffmpeg"));
    output.map(|output| String::from_utf8_lossy(&output.stdout).into()).unwrap_or_default()
});

/// Prefers the environment that `scripts/test` makes, which has the packages of `scripts/requirements.txt`.
pub(super) fn python_command(script: &str) -> Command {
    let (in_environment, of_system) =
        if cfg!(windows) { ("Scripts/python.exe", "python") } else { ("bin/python", "python3") };
    let of_scripts = binary().with_file_name("../python").join(in_environment);
    let mut command = Command::new(if of_scripts.exists() { of_scripts } else { of_system.into() });
    command.args(["-B", "-c", script]);
    command
}

/// The lines that a script prints in `folder`.
pub fn python(folder: &Path, script: &str) -> Vec<String> {
    let output = python_command(script).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(String::from).collect()
}

/// What ffprobe prints about a file, or `None` if it cannot read it.
pub fn ffprobe(path: &Path, options: &str) -> Option<String> {
    let output =
        Command::new("ffprobe").args(["-v", "error"]).args(options.split(' ')).arg(path).output().unwrap();
    output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
}

/// What ffprobe says of a file's video, such as `width` and `nb_read_frames`, and the file's `duration`.
pub fn probe(path: &Path) -> Option<BTreeMap<String, String>> {
    let options =
        "-count_frames -select_streams v -show_streams -show_entries format=duration -of default=nw=1";
    let printed = ffprobe(path, options)?;
    let facts = printed.lines().filter_map(|line| line.split_once('='));
    Some(facts.map(|(name, value)| (name.into(), value.into())).collect())
}

/// Has ffmpeg decode a file's video, with `options` for its raw output.
pub fn decode_file(path: &Path, options: &str) -> Vec<u8> {
    convert_file("", path, &format!("{options} -f rawvideo"))
}

/// What ffmpeg makes of a file.
pub fn convert_file(input_options: &str, path: &Path, output_options: &str) -> Vec<u8> {
    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-v", "error"]).args(input_options.split_whitespace()).arg("-i").arg(path);
    let output =
        command.args(output_options.split_whitespace()).arg("-").stderr(Stdio::inherit()).output().unwrap();
    assert!(output.status.success(), "ffmpeg cannot decode {}", path.display());
    output.stdout
}

/// Pipes `input` through ffmpeg.
pub fn ffmpeg(arguments: &str, input: &[u8]) -> Vec<u8> {
    let mut command = Command::new("ffmpeg");
    command
        .args(["-v", "error"])
        .args(arguments.split_whitespace())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(move || pipe.write_all(input).unwrap());
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "ffmpeg {arguments} failed");
        output.stdout
    })
}

//! One of the files that each set of a dataset has.

use std::path::{Component, Path, PathBuf};

use super::mask::holds_ids;
use crate::error::ensure;
use crate::{Layout, Pixels, Request, Result, SaveOptions};

#[derive(Clone, Debug)]
pub(super) struct DatasetFile {
    pub name: String,
    pub request: Request,
    pub options: SaveOptions,
    /// The name of the set's camera that draws this file, if the caller has named one.
    pub camera: Option<String>,
    /// The ID of the background. It is set if the index lists this file's objects.
    pub background_id: Option<i64>,
}

impl DatasetFile {
    /// Checks each name and request, and makes the dataset's files of them.
    pub fn all(files: impl IntoIterator<Item = (impl Into<String>, Request)>) -> Result<Vec<Self>> {
        let mut checked = Vec::new();
        for (name, request) in files {
            let options = SaveOptions::new().fast(true);
            let file = Self { name: name.into(), request, options, camera: None, background_id: None };
            check_name(&file.name, &checked)?;
            file.try_saving()?;
            checked.push(file);
        }
        ensure!(
            !checked.is_empty(),
            InvalidValue,
            "the dataset has no files; give a name and a request for each"
        );
        Ok(checked)
    }

    /// Applies a change, unless the file could then not be saved.
    pub fn change(&mut self, change: impl FnOnce(&mut Self)) -> Result<()> {
        let mut changed = self.clone();
        change(&mut changed);
        // Skip the trial if it would be the same as before. A moving camera changes the request in every set, but not
        // its layout.
        let tried = |file: &Self| (file.request.trial_layout(), file.options, file.background_id);
        if tried(&changed) != tried(self) {
            changed.try_saving()?;
        }
        *self = changed;
        Ok(())
    }

    /// Encodes a few blank pixels of the file's layout, so that a request that does not suit the format is refused at
    /// once.
    fn try_saving(&self) -> Result<()> {
        let try_layout = |trial: Layout| {
            ensure!(
                self.background_id.is_none() || (holds_ids(&trial) && trial.format().channels().len() == 1),
                InvalidOperation,
                "objects are listed of a mask with one integer for each pixel; read it as Format::RedInteger, or with Request::stencil"
            );
            Pixels::zeros(trial)?.encoded_for(self.name.as_ref(), self.options).map(drop)
        };
        self.request.trial_layout().and_then(try_layout).map_err(|error| error.about_file(&self.name))
    }
}

fn check_name(name: &str, earlier: &[DatasetFile]) -> Result<()> {
    let mut parts = Path::new(name).components();
    ensure!(
        parts.all(|part| matches!(part, Component::Normal(_))),
        InvalidValue,
        "the file {name} is no plain path within the dataset's folder; use a name such as rgb.png or left/rgb.png"
    );
    // Windows and macOS do not tell upper case from lower.
    let folded = |name: &str| PathBuf::from(name.to_lowercase());
    ensure!(
        earlier.iter().all(|file| folded(&file.name) != folded(name)),
        InvalidValue,
        "the dataset has the file {name} twice; give each a name of its own"
    );
    Ok(())
}

//! One set between being recorded and being listed: its reads, the paths of its files, and its line of the index.

use std::path::{Path, PathBuf};

use super::file::DatasetFile;
use super::framing::Framing;
use super::image::{FileRead, describe_size};
use super::index::as_listed;
use super::info::SetInfo;
use super::json::{self, Member};
use super::mask::{MaskFile, holds_ids};
use super::objects::ObjectListing;
use crate::plan::Plan;
use crate::save::file::numbered;
use crate::source::Source;
use crate::{Pixels, Request, Result, SaveOptions};

#[derive(Debug)]
pub(super) struct QueuedSet {
    pub number: u64,
    pub files: Vec<QueuedFile>,
    /// The members of the set's line that come before `images`.
    members: [Member<'static>; 4],
}

#[derive(Debug)]
pub(super) struct QueuedFile {
    name: String,
    pub path: PathBuf,
    options: SaveOptions,
    /// The members of the file's entry in `images` that are known before its pixels are.
    members: Vec<Member<'static>>,
    /// Set if the file is read as 32-bit IDs, and narrowed later.
    mask: Option<MaskFile>,
    objects: Option<ObjectListing>,
}

impl QueuedSet {
    /// Plans a set, and gives the request to read each source with. A source that is wrong or missing is no error here:
    /// its read refuses it.
    pub fn new(
        (folder, files): (&Path, &[DatasetFile]),
        number: u64,
        sources: &[Source<'_>],
        info: &SetInfo,
    ) -> Result<(Self, Vec<Request>)> {
        let path_of = |file: &DatasetFile| numbered(file.name.as_ref(), number);
        let members = [
            ("number", number.to_string()),
            ("tag", info.tag_json()),
            (
                "files",
                json::object(
                    files.iter().map(|file| (&*file.name, json::string(&as_listed(&path_of(file))))),
                ),
            ),
            ("cameras", info.cameras_json(files.iter().map(|file| (&*file.name, &file.request)))?),
        ];
        let mut reads = Vec::new();
        for (DatasetFile { name, request, camera, .. }, source) in files.iter().zip(sources) {
            let plan = Plan::new(&source.description, request).ok();
            reads.push(FileRead { request, plan, camera: info.camera_of(name, camera.as_deref())? });
        }
        let mut set = Self { number, files: Vec::new(), members };
        let mut requests = Vec::from_iter(files.iter().map(|file| file.request.clone()));
        for (((file, source), read), request) in files.iter().zip(sources).zip(&reads).zip(&mut requests) {
            let (name, path, members) =
                (file.name.clone(), folder.join(path_of(file)), read.describe(&reads));
            let mut queued =
                QueuedFile { name, path, options: file.options, members, mask: None, objects: None };
            if let Some(plan) = read.plan.as_ref().filter(|plan| holds_ids(&plan.layout)) {
                let (mask, wide) = MaskFile::new(&source.description, request)?;
                let picture = Framing::new(request, plan).picture;
                queued.objects =
                    file.background_id.map(|background_id| ObjectListing { background_id, picture });
                if mask.may_lose_ids() || queued.objects.is_some() {
                    (queued.mask, *request) = (Some(mask), wide);
                }
            }
            set.files.push(queued);
        }
        Ok((set, requests))
    }

    /// The set's line of the index. `entries` has what [`QueuedFile::encode`] gave for each file.
    pub fn line(&self, entries: Vec<String>) -> String {
        let images = json::object(self.files.iter().map(|file| &*file.name).zip(entries));
        json::object(self.members.iter().cloned().chain([("images", images)])) + "\n"
    }
}

impl QueuedFile {
    /// Gives the file's contents, and its entry in `images`.
    pub fn encode(&self, pixels: &Pixels) -> Result<(Vec<u8>, String)> {
        let narrowed = self.mask.as_ref().map(|mask| mask.narrow(pixels)).transpose()?;
        let contents = narrowed.as_ref().unwrap_or(pixels).encoded_for(&self.path, self.options)?;
        let objects = self
            .objects
            .zip(self.mask.as_ref())
            .map(|(objects, mask)| ("objects", objects.json(mask, pixels)));
        let mut members = describe_size(pixels.layout());
        members.extend_from_slice(&self.members);
        members.extend(objects);
        Ok((contents, json::object(members)))
    }
}

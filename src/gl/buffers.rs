//! Named pack buffers.

use std::collections::BTreeMap;

use super::context::Context;
use super::enums::*;
use crate::error::{bail, ensure, error};
use crate::{Mapping, PackBuffer, Result};

#[derive(Debug, Default)]
pub(super) struct Buffers {
    named: BTreeMap<u32, Named>,
    last_name: u32,
    /// 0 for none.
    pub binding: u32,
}

#[derive(Debug, Default)]
struct Named {
    /// `None` until `buffer_data`.
    storage: Option<PackBuffer>,
    mapping: Option<Mapping>,
}

impl Named {
    fn storage(&self) -> Result<&PackBuffer> {
        self.storage
            .as_ref()
            .ok_or_else(|| error!(InvalidOperation, "the bound pack buffer has no storage; call buffer_data"))
    }
}

impl Buffers {
    pub fn bound(&self) -> Result<Option<&PackBuffer>> {
        self.named.get(&self.binding).map(Named::storage).transpose()
    }

    fn at(&mut self, call: &str, target: u32) -> Result<&mut Named> {
        check_target(call, target)?;
        self.named
            .get_mut(&self.binding)
            .ok_or_else(|| error!(InvalidOperation, "{call} needs a pack buffer; bind one"))
    }
}

fn check_target(call: &str, target: u32) -> Result<()> {
    if target == PIXEL_PACK_BUFFER { Ok(()) } else { Err(unknown(call, target)) }
}

impl Context {
    /// A name for a new buffer, which has no storage yet.
    pub fn gen_buffer(&mut self) -> u32 {
        let buffers = &mut self.buffers;
        buffers.last_name = buffers.last_name.checked_add(1).unwrap_or(1);
        buffers.named.insert(buffers.last_name, Named::default());
        buffers.last_name
    }

    /// A name for a buffer that exists already.
    pub fn import_buffer(&mut self, buffer: &PackBuffer) -> u32 {
        let name = self.gen_buffer();
        self.buffers.named.insert(name, Named { storage: Some(buffer.clone()), mapping: None });
        name
    }

    /// The storage behind a name, for the host to bind or draw from.
    pub fn buffer(&self, name: u32) -> Option<&PackBuffer> {
        self.buffers.named.get(&name)?.storage.as_ref()
    }

    /// Unmaps, unbinds and forgets a buffer. An unknown name is ignored.
    pub fn delete_buffer(&mut self, name: u32) {
        self.buffers.named.remove(&name);
        if self.buffers.binding == name {
            self.buffers.binding = 0;
        }
    }

    /// Takes `PIXEL_PACK_BUFFER`, and a name or 0.
    pub fn bind_buffer(&mut self, target: u32, name: u32) {
        self.call(|gl| {
            check_target("bind_buffer", target)?;
            ensure!(
                name == 0 || gl.buffers.named.contains_key(&name),
                InvalidOperation,
                "no buffer is named {name}; get a name from gen_buffer"
            );
            gl.buffers.binding = name;
            Ok(())
        });
    }

    /// Gives the bound buffer new storage of `size` bytes: those of `data`, or zeros.
    pub fn buffer_data(&mut self, target: u32, size: u64, data: Option<&[u8]>) {
        self.call(|gl| {
            let named = gl.buffers.at("buffer_data", target)?;
            let storage = match data.map(|data| data.get(..crate::format::plane::index(size))) {
                None => PackBuffer::new(&gl.readback, size)?,
                Some(Some(contents)) => PackBuffer::with_contents(&gl.readback, contents)?,
                Some(None) => bail!(
                    InvalidValue,
                    "the data is shorter than the size of {size} bytes; pass as many, or None"
                ),
            };
            *named = Named { storage: Some(storage), mapping: None };
            Ok(())
        });
    }

    /// Waits for the reads into the bound buffer, and gives its bytes. `access` is `READ_ONLY`.
    pub fn map_buffer(&mut self, target: u32, access: u32) -> Option<&[u8]> {
        self.call(|gl| {
            if access != READ_ONLY {
                return Err(unknown("map_buffer", access));
            }
            let named = gl.buffers.at("map_buffer", target)?;
            let mapping = named.storage()?.map()?;
            gl.imaging.settle()?;
            named.mapping = Some(mapping.wait()?);
            Ok(())
        })?;
        self.get_buffer_pointer(target)
    }

    /// The bytes of the bound buffer, if it is mapped.
    pub fn get_buffer_pointer(&mut self, target: u32) -> Option<&[u8]> {
        self.call(|gl| gl.buffers.at("get_buffer_pointer", target).map(drop))?;
        self.buffers.named.get(&self.buffers.binding)?.mapping.as_deref()
    }

    /// Unmaps the bound buffer. Tells whether that succeeded.
    pub fn unmap_buffer(&mut self, target: u32) -> bool {
        let unmapped = self.call(|gl| {
            let mapping = gl.buffers.at("unmap_buffer", target)?.mapping.take();
            mapping.ok_or_else(|| {
                error!(InvalidOperation, "the bound pack buffer is not mapped; call map_buffer first")
            })
        });
        unmapped.is_some()
    }
}

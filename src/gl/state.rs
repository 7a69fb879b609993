//! Pixel store, pixel transfer, pixel maps and the queries.

#![expect(clippy::cast_possible_truncation, reason = "GL converts between its number types")]

use super::context::Context;
use super::enums::*;
use crate::error::ensure;
use crate::request::table::{check_finite, check_power_of_two};
use crate::{Clamp, IndexTable, MAX_TABLE_SIZE, PackStore, Result, Table, Transfer};

/// A piece of state, which GL sets and gives as any of its number types.
enum Slot<'a> {
    Flag(&'a mut bool),
    Integer(&'a mut i32),
    Float(&'a mut f32),
}

impl Slot<'_> {
    fn get(self) -> f64 {
        match self {
            Self::Flag(flag) => f64::from(*flag),
            Self::Integer(value) => f64::from(*value),
            Self::Float(value) => f64::from(*value),
        }
    }

    fn set(self, value: f64) -> Result<()> {
        check_finite("the parameter", &[value as f32])?;
        match self {
            Self::Flag(flag) => *flag = value != 0.0,
            Self::Integer(slot) => *slot = value.round() as i32,
            Self::Float(slot) => *slot = value as f32,
        }
        Ok(())
    }
}

fn store_slot(store: &mut PackStore, name: u32) -> Option<Slot<'_>> {
    Some(match name {
        PACK_SWAP_BYTES => Slot::Flag(&mut store.swap_bytes),
        PACK_LSB_FIRST => Slot::Flag(&mut store.lsb_first),
        PACK_ROW_LENGTH => Slot::Integer(&mut store.row_length),
        PACK_SKIP_ROWS => Slot::Integer(&mut store.skip_rows),
        PACK_SKIP_PIXELS => Slot::Integer(&mut store.skip_pixels),
        PACK_IMAGE_HEIGHT => Slot::Integer(&mut store.image_height),
        PACK_SKIP_IMAGES => Slot::Integer(&mut store.skip_images),
        PACK_ALIGNMENT => Slot::Integer(&mut store.alignment),
        _ => return None,
    })
}

enum Map<'a> {
    Index(&'a mut Option<IndexTable>),
    /// With whether an index looks it up, so that its size must be a power of two.
    Color(&'a mut Option<Table>, bool),
}

fn map_slot(transfer: &mut Transfer, name: u32) -> Result<Map<'_>> {
    Ok(match name {
        PIXEL_MAP_I_TO_I => Map::Index(&mut transfer.index_map),
        PIXEL_MAP_S_TO_S => Map::Index(&mut transfer.stencil_map),
        PIXEL_MAP_I_TO_R..=PIXEL_MAP_I_TO_A => {
            Map::Color(&mut transfer.index_to_color_maps[(name - PIXEL_MAP_I_TO_R) as usize], true)
        }
        PIXEL_MAP_R_TO_R..=PIXEL_MAP_A_TO_A => {
            Map::Color(&mut transfer.color_maps[(name - PIXEL_MAP_R_TO_R) as usize], false)
        }
        _ => return Err(unknown("pixel_map", name)),
    })
}

impl Context {
    fn transfer_slot(&mut self, name: u32) -> Option<Slot<'_>> {
        let (transfer, imaging) = (&mut self.request.transfer, &mut self.imaging.always);
        let (pair, nth) = match name {
            MAP_COLOR => return Some(Slot::Flag(&mut transfer.map_color)),
            MAP_STENCIL => return Some(Slot::Flag(&mut transfer.map_stencil)),
            INDEX_SHIFT => return Some(Slot::Integer(&mut transfer.index_shift)),
            INDEX_OFFSET => return Some(Slot::Integer(&mut transfer.index_offset)),
            DEPTH_SCALE => (&mut transfer.depth, 0),
            DEPTH_BIAS => (&mut transfer.depth, 4),
            POST_CONVOLUTION_RED_SCALE..=POST_CONVOLUTION_ALPHA_BIAS => {
                (&mut imaging.post_convolution, (name - POST_CONVOLUTION_RED_SCALE) as usize)
            }
            POST_COLOR_MATRIX_RED_SCALE..=POST_COLOR_MATRIX_ALPHA_BIAS => {
                (&mut imaging.post_matrix, (name - POST_COLOR_MATRIX_RED_SCALE) as usize)
            }
            _ => {
                let names = [
                    RED_SCALE,
                    GREEN_SCALE,
                    BLUE_SCALE,
                    ALPHA_SCALE,
                    RED_BIAS,
                    GREEN_BIAS,
                    BLUE_BIAS,
                    ALPHA_BIAS,
                ];
                (&mut transfer.color, names.iter().position(|known| *known == name)?)
            }
        };
        pair.scale.iter_mut().chain(&mut pair.bias).nth(nth).map(Slot::Float)
    }

    fn pixel_store(&mut self, name: u32, value: f64) {
        self.call(|gl| {
            let mut store = gl.request.store;
            store_slot(&mut store, name).ok_or_else(|| unknown("pixel_store", name))?.set(value)?;
            store.validate()?;
            gl.request.store = store;
            Ok(())
        });
    }

    /// Takes `PACK_ALIGNMENT`, `PACK_ROW_LENGTH`, `PACK_SKIP_ROWS`, `PACK_SKIP_PIXELS`,
    /// `PACK_IMAGE_HEIGHT`, `PACK_SKIP_IMAGES`, `PACK_SWAP_BYTES` or `PACK_LSB_FIRST`.
    pub fn pixel_storei(&mut self, name: u32, value: i32) {
        self.pixel_store(name, value.into());
    }

    /// Like [`pixel_storei`](Self::pixel_storei).
    pub fn pixel_storef(&mut self, name: u32, value: f32) {
        self.pixel_store(name, value.into());
    }

    fn pixel_transfer(&mut self, name: u32, value: f64) {
        self.call(|gl| gl.transfer_slot(name).ok_or_else(|| unknown("pixel_transfer", name))?.set(value));
    }

    /// Takes `MAP_COLOR`, `MAP_STENCIL`, `INDEX_SHIFT`, `INDEX_OFFSET`, or any `_SCALE` or `_BIAS` of a
    /// channel, of depth, `POST_CONVOLUTION` or `POST_COLOR_MATRIX`.
    pub fn pixel_transferf(&mut self, name: u32, value: f32) {
        self.pixel_transfer(name, value.into());
    }

    /// Like [`pixel_transferf`](Self::pixel_transferf).
    pub fn pixel_transferi(&mut self, name: u32, value: i32) {
        self.pixel_transfer(name, value.into());
    }

    /// `one` is the value that stands for a colour of 1.
    fn pixel_map(&mut self, name: u32, values: impl Iterator<Item = f64>, one: f64) {
        let values: Vec<f64> = values.take(MAX_TABLE_SIZE + 1).collect();
        let colors: Vec<f32> = values.iter().map(|value| (value / one) as f32).collect();
        self.call(|gl| {
            match map_slot(&mut gl.request.transfer, name)? {
                Map::Index(slot) => {
                    check_finite("an index map", &colors)?;
                    let wrapped: Vec<_> = values.iter().map(|value| value.round() as i64 as u32).collect();
                    *slot = Some(IndexTable::new(&wrapped)?);
                }
                Map::Color(slot, by_index) => {
                    if by_index {
                        check_power_of_two("an index-to-colour map", colors.len())?;
                    }
                    *slot = Some(Table::new(&colors)?);
                }
            }
            Ok(())
        });
    }

    /// Takes any `PIXEL_MAP_*_TO_*`.
    pub fn pixel_mapfv(&mut self, map: u32, values: &[f32]) {
        self.pixel_map(map, values.iter().copied().map(f64::from), 1.0);
    }

    /// Like [`pixel_mapfv`](Self::pixel_mapfv). A colour of 1 is `u32::MAX`.
    pub fn pixel_mapuiv(&mut self, map: u32, values: &[u32]) {
        self.pixel_map(map, values.iter().copied().map(f64::from), u32::MAX.into());
    }

    /// Like [`pixel_mapfv`](Self::pixel_mapfv). A colour of 1 is `u16::MAX`.
    pub fn pixel_mapusv(&mut self, map: u32, values: &[u16]) {
        self.pixel_map(map, values.iter().copied().map(f64::from), u16::MAX.into());
    }

    /// A map's entries; none after an error.
    pub fn get_pixel_mapfv(&mut self, map: u32) -> Vec<f32> {
        self.call(|gl| gl.map_entries(map)).unwrap_or_default()
    }

    fn map_entries(&mut self, name: u32) -> Result<Vec<f32>> {
        let entries = match map_slot(&mut self.request.transfer, name)? {
            Map::Index(map) => {
                map.as_ref().map(|map| map.entries().iter().map(|index| *index as f32).collect())
            }
            Map::Color(map, _) => map.as_ref().map(|map| map.entries().to_vec()),
        };
        Ok(entries.unwrap_or_else(|| vec![0.0]))
    }

    fn query(&mut self, name: u32) -> Result<Vec<f64>> {
        let framebuffer = &self.framebuffer;
        let index_mode = framebuffer
            .read_buffer
            .and_then(|at| framebuffer.colors.get(at))
            .is_some_and(|color| color.color_index);
        let value = match name {
            COLOR_MATRIX => {
                return Ok(self.imaging.matrix().as_flattened().iter().copied().map(f64::from).collect());
            }
            PIXEL_PACK_BUFFER_BINDING => self.buffers.binding,
            INDEX_MODE => index_mode.into(),
            RGBA_MODE => (!index_mode).into(),
            READ_BUFFER => {
                framebuffer.read_buffer.map_or(NONE, |at| COLOR_ATTACHMENT0.saturating_add(at as u32))
            }
            MAX_PIXEL_MAP_TABLE => MAX_TABLE_SIZE as u32,
            PIXEL_MAP_I_TO_I_SIZE..=PIXEL_MAP_A_TO_A_SIZE => {
                self.map_entries(name - PIXEL_MAP_I_TO_I_SIZE + PIXEL_MAP_I_TO_I)?.len() as u32
            }
            CLAMP_READ_COLOR => match self.request.clamp {
                Clamp::On => TRUE,
                Clamp::Off => FALSE,
                Clamp::FixedOnly => FIXED_ONLY,
            },
            IMPLEMENTATION_COLOR_READ_FORMAT | IMPLEMENTATION_COLOR_READ_TYPE => {
                // For a query, GL counts an incomplete framebuffer as an invalid operation too.
                let (format, ty) = framebuffer
                    .implementation_pair()
                    .map_err(|cause| crate::error::error!(InvalidOperation, "{cause}"))?;
                if name == IMPLEMENTATION_COLOR_READ_TYPE { ty.to_gl() } else { format.to_gl() }
                    .unwrap_or(NONE)
            }
            _ => {
                let stored = store_slot(&mut self.request.store, name).map(Slot::get);
                let enabled = self.imaging.switch(name).map(|on| f64::from(*on));
                let value = stored.or(enabled).or_else(|| self.transfer_slot(name).map(Slot::get));
                return Ok(vec![value.ok_or_else(|| unknown("get", name))?]);
            }
        };
        Ok(vec![value.into()])
    }

    fn get<T>(&mut self, name: u32, out: &mut [T], convert: fn(f64) -> T) {
        self.call(|gl| {
            let values = gl.query(name)?;
            ensure!(
                values.len() <= out.len(),
                InvalidOperation,
                "{name:#06x} has {} values; pass room for as many",
                values.len()
            );
            out.iter_mut().zip(values).for_each(|(out, value)| *out = convert(value));
            Ok(())
        });
    }

    /// Takes any name that a setter or [`enable`](Self::enable) takes, `PIXEL_PACK_BUFFER_BINDING`,
    /// `READ_BUFFER`, `INDEX_MODE`, `RGBA_MODE`, `IMPLEMENTATION_COLOR_READ_FORMAT` and `_TYPE`,
    /// `COLOR_MATRIX`, `MAX_PIXEL_MAP_TABLE`, or a `PIXEL_MAP_*_SIZE`.
    pub fn get_integerv(&mut self, name: u32, values: &mut [i32]) {
        self.get(name, values, |value| value.round() as i32);
    }

    /// Like [`get_integerv`](Self::get_integerv).
    pub fn get_floatv(&mut self, name: u32, values: &mut [f32]) {
        self.get(name, values, |value| value as f32);
    }

    /// Like [`get_integerv`](Self::get_integerv).
    pub fn get_booleanv(&mut self, name: u32, values: &mut [bool]) {
        self.get(name, values, |value| value != 0.0);
    }

    /// The one value of [`get_integerv`](Self::get_integerv); 0 after an error.
    pub fn get_integer(&mut self, name: u32) -> i32 {
        let mut value = [0];
        self.get_integerv(name, &mut value);
        value[0]
    }
}

//! Finds the asset handles within a reflected value, however deeply they are nested.

use std::any::TypeId;
use std::sync::Arc;

use bevy::asset::{StrongHandle, UntypedAssetId};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::reflect::enums::VariantInfo;
use bevy::reflect::{ReflectRef, TypeInfo};

/// Remembers which types can hold a handle, so that values of other types are skipped.
#[derive(Default)]
pub(super) struct HandleFinder(HashMap<TypeId, bool>);

impl HandleFinder {
    pub fn may_hold_handles(&mut self, info: &TypeInfo) -> bool {
        if let Some(known) = self.0.get(&info.type_id()) {
            return *known;
        }
        // This entry stops the recursion in a type that contains itself. It must say yes, because the answers for the
        // type's parts are derived from it and kept.
        self.0.insert(info.type_id(), true);
        let may_hold = info.is::<Arc<StrongHandle>>()
            || part_types(info).into_iter().flatten().any(|part| self.may_hold_handles(part));
        self.0.insert(info.type_id(), may_hold);
        may_hold
    }

    /// Adds the IDs of the strong handles in `value` to `found`. A weak handle cannot refer to a file.
    pub fn find(&mut self, value: &dyn PartialReflect, found: &mut Vec<UntypedAssetId>) {
        if let Some(handle) = value.try_downcast_ref::<Arc<StrongHandle>>() {
            found.push(UntypedHandle::Strong(handle.clone()).id());
        } else if value.get_represented_type_info().is_some_and(|info| self.may_hold_handles(info)) {
            for part in parts(value) {
                self.find(part, found);
            }
        }
    }
}

fn part_types(info: &TypeInfo) -> Vec<Option<&'static TypeInfo>> {
    let of_variant = |variant: &VariantInfo| match variant {
        VariantInfo::Struct(info) => info.iter().map(|field| field.type_info()).collect(),
        VariantInfo::Tuple(info) => info.iter().map(|field| field.type_info()).collect(),
        VariantInfo::Unit(_) => Vec::new(),
    };
    match info {
        TypeInfo::Struct(info) => info.iter().map(|field| field.type_info()).collect(),
        TypeInfo::TupleStruct(info) => info.iter().map(|field| field.type_info()).collect(),
        TypeInfo::Tuple(info) => info.iter().map(|field| field.type_info()).collect(),
        TypeInfo::Enum(info) => info.iter().flat_map(of_variant).collect(),
        TypeInfo::List(info) => vec![info.item_info()],
        TypeInfo::Array(info) => vec![info.item_info()],
        _ => Vec::new(),
    }
}

fn parts(value: &dyn PartialReflect) -> Vec<&dyn PartialReflect> {
    match value.reflect_ref() {
        ReflectRef::Struct(value) => (0..value.field_len()).filter_map(|nth| value.field_at(nth)).collect(),
        ReflectRef::TupleStruct(value) => value.iter_fields().collect(),
        ReflectRef::Tuple(value) => value.iter_fields().collect(),
        ReflectRef::Enum(value) => value.iter_fields().map(|field| field.value()).collect(),
        ReflectRef::List(value) => value.iter().collect(),
        ReflectRef::Array(value) => value.iter().collect(),
        _ => Vec::new(),
    }
}

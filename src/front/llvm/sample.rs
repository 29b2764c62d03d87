//! Made-up arguments and memory, and smaller ones.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::{
    interface::{Interface, Kind, Object, Placement},
    provenance::UNKNOWN,
};
use crate::{
    ir::Store,
    logic::{Array, Int, Sort, Terms, Value, Width},
};

/// Of one object, so many are made up.
const MOST_CELLS: i64 = 400;

impl Interface {
    /// With some first cells of the objects left out: those before a pointer, or those that the first
    /// iterations use, with a count lowered to match.
    pub fn shortened(&self, inputs: &Store) -> Vec<Store> {
        let number = |symbol| inputs.int(symbol).cloned().unwrap_or_default();
        let placed = |(at, own): (usize, &Object)| {
            if let Kind::Argument { placement, .. } = own.kind {
                Some((at, placement?))
            } else {
                None
            }
        };
        let placed = Vec::from_iter(self.objects.iter().enumerate().filter_map(placed));
        let cut = |store: &mut Store, (object, own): (usize, Placement), count: &Int| {
            let region = &self.regions[self.objects[object].region];
            let first = self.home(object) / region.bytes();
            let (last, kept) = (&first + number(own.size), &first + count);
            for array in [region.cells, region.poison] {
                let Some(Value::Array(all)) = store.0.get_mut(&array) else { continue };
                let moved = |(at, value): (&Int, &Value)| match at {
                    _ if *at < first || *at >= &first + self.spacing() / region.bytes() => {
                        Some((at.clone(), value.clone()))
                    }
                    _ => (kept <= *at && *at < last).then(|| (at - count, value.clone())),
                };
                *all = Array::new(all.cells().filter_map(moved), all.elsewhere().clone());
            }
            store.0.insert(own.size, Value::Int((number(own.size) - count).max(Int::ZERO)));
        };
        let mut all = Vec::new();
        for &(object, own) in &placed {
            let (mut store, bytes) =
                (inputs.clone(), self.regions[self.objects[object].region].bytes());
            let count = (number(own.offset) / bytes).max(Int::ZERO);
            cut(&mut store, (object, own), &count);
            for (_, other) in placed
                .iter()
                .filter(|other| other.0 == object || number(other.1.owner) == object.into())
            {
                store.0.insert(other.offset, Value::Int(number(other.offset) - &count * bytes));
            }
            all.push(store);
        }
        for (slot, count) in itertools::iproduct!(
            self.arguments.iter().map(|own| own.slot),
            [8, 4, 2, 1].map(Int::from)
        ) {
            if number(slot.value) > count && !placed.is_empty() {
                let mut store = inputs.clone();
                placed.iter().for_each(|&own| cut(&mut store, own, &count));
                store.0.insert(slot.value, Value::Int(number(slot.value) - count));
                all.push(store);
            }
        }
        all.retain(|own| own != inputs);
        all
    }

    /// Most numbers lie within `size`. With `is_roomy`, objects are so large that a run stays inside.
    pub fn sample(
        &self,
        (size, is_roomy): (i64, bool),
        random: &mut Rng,
        number: &mut dyn FnMut(Width) -> Int,
        terms: &Terms,
    ) -> Store {
        let mut store = Store(
            self.inputs.iter().map(|own| (own.symbol, terms.sort_of(own.symbol).zero())).collect(),
        );
        let mut set = |symbol, value| drop(store.0.insert(symbol, value));
        let mut counts = vec![2 * size + 4];
        for argument in &self.arguments {
            let (slot, value) = (argument.slot, number(argument.slot.width));
            counts.extend(i64::try_from(&value).ok().filter(|own| (0..MOST_CELLS).contains(own)));
            set(slot.poison, Value::Bool(argument.may_be_poison && random.u8(..12) == 0));
            set(
                slot.value,
                if slot.width.bits == 1 { Value::Bool(random.bool()) } else { Value::Int(value) },
            );
        }
        let mut cells = vec![BTreeMap::new(); self.regions.len()];
        // By object: the one that it is part of, its size in cells, and where its pointer is.
        let mut places = BTreeMap::<usize, (usize, i64, i64)>::new();
        let is_argument = |&own: &usize| matches!(self.objects[own].kind, Kind::Argument { .. });
        let (arguments, others): (Vec<_>, Vec<_>) =
            (UNKNOWN + 1..self.objects.len()).partition(is_argument);
        for at in others.into_iter().chain(arguments) {
            let (object, region) = (&self.objects[at], &self.regions[self.objects[at].region]);
            let (bytes, owner) =
                (region.bytes() as i64, random.choice(self.owners(at)).filter(|_| random.bool()));
            let place = match (&object.kind, owner.and_then(|own| places.get(&own))) {
                (Kind::Global(global), _) => (at, global.extent.size as i64 / bytes, 0),
                (&Kind::Alloca { size, .. }, _) => (at, size as i64 / bytes, 0),
                (_, Some(&(owner, count, offset))) => (
                    owner,
                    count,
                    offset + if random.bool() { random.i64(0..=size) } else { random.i64(-1..=3) },
                ),
                _ if is_roomy => (at, 1 << 26, 8 * random.i64(100..200)),
                _ => {
                    let (front, longest) = (
                        [0, 0, 1, size][random.usize(..4)],
                        counts.iter().copied().max().unwrap_or(0),
                    );
                    let count = [
                        longest + 2,
                        longest + 2,
                        longest * size,
                        counts[random.usize(..counts.len())],
                    ][random.usize(..4)];
                    (at, (front + count).min(MOST_CELLS), front)
                }
            };
            places.insert(at, place);
            let start = self.home(place.0);
            set(object.start, Value::Int(start.clone()));
            set(object.end, Value::Int(&start + place.1 * bytes));
            if let Kind::Argument { address, writable, placement, .. } = object.kind {
                set(address, Value::Int(&start + place.2 * bytes));
                set(writable, Value::Bool(true));
                if let Some(own) = placement {
                    let owner = if random.u8(..24) == 0 { UNKNOWN } else { owner.unwrap_or(0) };
                    [
                        (own.owner, owner as i64),
                        (own.size, place.1),
                        (own.offset, if owner == UNKNOWN { 0 } else { place.2 * bytes }),
                    ]
                    .into_iter()
                    .for_each(|own| set(own.0, Value::Int(own.1.into())));
                    set(own.read_only, Value::Bool(random.u8(..16) == 0));
                }
            }
            let first = if region.base.is_some() { Int::ZERO } else { start / bytes };
            let filled = if is_roomy {
                (place.2 - 4).max(0)..(place.2 + (2 * size).min(MOST_CELLS)).min(place.1)
            } else {
                0..place.1.min(MOST_CELLS)
            };
            if place.0 == at && region.is_read {
                cells[object.region].extend(filled.map(|own| (&first + own, number(region.cell))));
            }
        }
        for (region, mut cells) in self.regions.iter().zip(cells) {
            if let Some(objects) = region.objects.filter(|_| is_roomy) {
                // Each cell is an address in one more object, whose cells are so too.
                cells.extend((0..size.min(MOST_CELLS)).map(|own| (own.into(), Int::ZERO)));
                cells.values_mut().for_each(|own| {
                    *own = region.cell.wrap(&(8 * random.i64(0..=size.min(MOST_CELLS))).into())
                });
                set(objects, Sort::ARRAY.value_for(self.objects.len().into()));
            }
            let poison = random
                .choice(cells.keys().take(8).collect::<Vec<_>>())
                .filter(|_| random.u8(..if is_roomy { 3 } else { 12 }) == 0);
            set(
                region.poison,
                Value::Array(Array::new(
                    poison.map(|own| (own.clone(), Value::Bool(true))),
                    Value::Bool(false),
                )),
            );
            set(
                region.cells,
                Value::Array(Array::new(
                    cells.into_iter().map(|own| (own.0, Value::Int(own.1))),
                    Sort::Int.zero(),
                )),
            );
        }
        for (&table, value) in self.unknown.iter().zip([1, 1 << 20, 1]).filter(|_| is_roomy) {
            set(table, terms.sort_of(table).value_for(value.into()));
        }
        if let Some(calls) = &self.calls {
            set(
                calls.stop,
                Value::Int(
                    if random.u8(..3) == 0 {
                        random.i64(1..=size)
                    } else {
                        i64::from(is_roomy) << 20
                    }
                    .into(),
                ),
            );
            for &[table, ..] in &calls.results {
                let width = terms.width(table).unwrap_or(self.layout.pointer);
                set(
                    table,
                    Value::Array(Array::from_list(
                        Sort::Int,
                        (0..2 * size.min(MOST_CELLS)).map(|_| Value::Int(number(width))),
                    )),
                );
            }
        }
        store
    }
}

//! The inputs and the outcome of a run, as users read and write them. `docs/llvm.md` has the forms.

use itertools::Itertools;

use super::{
    build::Slot,
    interface::{Interface, Kind, Placement, Region},
    provenance::UNKNOWN,
    setting::{OFFSET, SIZE},
    types::Scalar,
};
use crate::{
    base::{self, State, limits, list},
    ir::Store,
    logic::{Array, Int, Sort, Symbol, Terms, Value, Width},
};

/// `None` is poison.
type Byte = Option<u8>;

fn is_set(store: &Store, flag: Symbol) -> bool {
    store.0.get(&flag) == Some(&Value::Bool(true))
}

fn int(store: &Store, symbol: Symbol) -> Int {
    store.int(symbol).cloned().unwrap_or_default()
}

fn element(store: &Store, array: Symbol, index: &Int) -> Option<Value> {
    if let Value::Array(array) = store.0.get(&array)? {
        Some(array.get(index).clone())
    } else {
        None
    }
}

fn moved(offset: Int) -> String {
    if offset.is_zero() { String::new() } else { format!("{offset:+}") }
}

/// A number that fits `bits`, signed or not.
fn integer(text: &str, bits: u16) -> Option<Int> {
    let text = text.trim();
    let number = if let Ok(flag) = text.parse::<bool>() {
        u8::from(flag).into()
    } else {
        text.get(..).filter(|own| own.len() < 2_000)?.parse().ok()?
    };
    [true, false]
        .iter()
        .any(|&signed| Width { bits, signed }.wrap(&number) == number)
        .then_some(number)
}

impl Interface {
    /// The number that some bytes of memory stand for.
    pub fn number(&self, bytes: &[u8]) -> Int {
        let join = |high: Int, &low: &u8| (high << 8) + low;
        if self.layout.is_big_endian {
            bytes.iter().fold(Int::ZERO, join)
        } else {
            bytes.iter().rfold(Int::ZERO, join)
        }
    }

    fn first_cell(&self, object: usize) -> (&Region, Int) {
        let region = &self.regions[self.objects[object].region];
        (region, if region.base.is_some() { Int::ZERO } else { self.home(object) / region.bytes() })
    }

    /// For an argument, the object that it points into, which may be its own, or `None` if it is null.
    fn owner(&self, object: usize, inputs: &Store) -> Option<usize> {
        let Kind::Argument { placement: Some(own), .. } = self.objects[object].kind else {
            return Some(object);
        };
        let owner = usize::try_from(int(inputs, own.owner)).unwrap_or(0);
        if self.owners(object).contains(&owner) {
            self.owner(owner, inputs)
        } else {
            (owner != UNKNOWN).then_some(object)
        }
    }

    /// The cells of each object that has a place of its own, unless it is a constant or an `alloca`.
    fn contents(&self, inputs: &Store, state: &Store) -> Vec<(usize, String)> {
        let shown = |object: usize| {
            let (region, first) = self.first_cell(object);
            let count = match &self.objects[object].kind {
                Kind::Argument { placement, .. } if self.owner(object, inputs) == Some(object) => {
                    u64::try_from(int(inputs, (*placement)?.size)).ok()?
                }
                Kind::Global(global) if !global.is_constant && region.is_read => {
                    global.extent.size / region.bytes()
                }
                _ => return None,
            };
            let cell = |at: u64| match [region.poison, region.cells]
                .map(|own| element(state, own, &(&first + at)))
            {
                [Some(Value::Bool(true)), _] => "poison".into(),
                [_, value] => Width::signed(region.cell.bits)
                    .wrap(&value.and_then(Value::into_int).unwrap_or_default())
                    .to_string(),
            };
            let mut cells = Vec::from_iter((0..count.min(limits::ARRAY_LENGTH as u64)).map(cell));
            while matches!(self.objects[object].kind, Kind::Global(_))
                && cells.pop_if(|own| own == "0").is_some()
            {}
            Some((object, format!("i{}[{}]", region.cell.bits, cells.join(","))))
        };
        (0..self.objects.len()).filter_map(shown).collect()
    }

    pub fn show_inputs(&self, inputs: &Store) -> State {
        let mut shown = Vec::from_iter(self.arguments.iter().map(|own| {
            (own.name.clone(), self.show(own.slot, Scalar::Int(own.slot.width.bits), inputs))
        }));
        let contents = self.contents(inputs, inputs);
        for (number, object) in self.objects.iter().enumerate() {
            let cells = contents.iter().find(|own| own.0 == number).map(|own| own.1.clone());
            let text = match (&object.kind, self.owner(number, inputs)) {
                (Kind::Argument { placement: Some(own), .. }, owner) => {
                    let offset = int(inputs, own.offset);
                    let base = match owner {
                        None => "null".into(),
                        Some(owner) if owner == number => format!(
                            "{}{}",
                            if is_set(inputs, own.read_only) { "readonly:" } else { "" },
                            cells.unwrap_or_default()
                        ),
                        Some(owner) => format!("start:{}", self.objects[owner].name),
                    };
                    Some(base + &moved(offset))
                }
                _ => cells,
            };
            shown.extend(text.map(|own| (object.name.clone(), own)));
        }
        shown.extend(
            self.arguments
                .iter()
                .filter(|own| is_set(inputs, own.slot.poison))
                .map(|own| (own.name.clone(), "poison".into())),
        );
        if let Some(calls) = &self.calls {
            shown.extend(
                Some(int(inputs, calls.stop))
                    .filter(|own| *own > Int::ZERO)
                    .map(|own| ("stop".into(), own.to_string())),
            );
            for (at, table) in calls.results.iter().enumerate() {
                let Some(Value::Array(array)) = inputs.0.get(&table[0]) else { continue };
                let last = array
                    .cells()
                    .filter_map(|own| usize::try_from(own.0).ok())
                    .filter(|&own| own <= limits::ARRAY_LENGTH)
                    .max()
                    .unwrap_or(0);
                let results = array
                    .first(last + 1)
                    .skip(1)
                    .filter_map(|own| own.clone().into_int())
                    .join(",");
                shown.extend((last > 0).then(|| (results_name(at), format!("[{results}]"))));
            }
        }
        shown.into_iter().map(|own| (own.0, base::Value::text(own.1))).collect()
    }

    fn show(&self, slot: Slot, scalar: Scalar, state: &Store) -> String {
        let number = int(state, slot.value);
        let object =
            usize::try_from((&number + self.spacing() / 2) / self.spacing()).unwrap_or(0) + 1;
        match scalar {
            _ if is_set(state, slot.poison) => "poison".into(),
            Scalar::Int(1) => (is_set(state, slot.value) || !number.is_zero()).to_string(),
            Scalar::Int(bits) => Width::signed(bits).wrap(&number).to_string(),
            Scalar::Pointer if object > UNKNOWN && object < self.objects.len() => {
                format!("start:{}{}", self.objects[object].name, moved(number - self.home(object)))
            }
            Scalar::Pointer => {
                format!("null{}", moved(Width::signed(self.layout.pointer.bits).wrap(&number)))
            }
        }
    }

    /// The call that a run has just made, if it has.
    pub fn show_call(&self, state: &Store) -> Option<String> {
        let (name, scalars, _) =
            self.callees.get(usize::try_from(int(state, self.ending) - 1).ok()?)?;
        Some(format!(
            "{name}({})",
            self.values
                .iter()
                .zip(scalars)
                .map(|(&slot, &own)| self.show(slot, own, state))
                .join(", ")
        ))
    }

    /// Of a run that has ended.
    pub fn show_outcome(&self, inputs: &Store, state: &Store) -> State {
        let mut shown = Vec::from_iter(
            self.calls.iter().map(|own| ("calls".to_owned(), int(state, own.count).to_string())),
        );
        match self.show_call(state) {
            Some(call) => shown.push(("last call".into(), call)),
            None if self.result.is_empty() => {}
            None => shown.push((
                "result".into(),
                self.values
                    .iter()
                    .zip(&self.result)
                    .map(|(&slot, &own)| self.show(slot, own, state))
                    .join(", "),
            )),
        }
        let is_seen = |object: usize| {
            let region = self.first_cell(object).0;
            region.is_written
                && !matches!(state.0.get(&region.poison), Some(Value::Array(own)) if *own.elsewhere() == Value::Bool(true))
        };
        shown.extend(
            self.contents(inputs, state)
                .into_iter()
                .filter(|own| is_seen(own.0))
                .map(|own| (format!("*{}", self.objects[own.0].name), own.1)),
        );
        shown.into_iter().map(|own| (own.0, base::Value::text(own.1))).collect()
    }

    /// What is left out is 0, an empty object, or what a global starts with.
    pub fn parse_inputs(&self, inputs: &[String], terms: &Terms) -> Result<Store, String> {
        let mut store = Store(
            self.inputs.iter().map(|own| (own.symbol, terms.sort_of(own.symbol).zero())).collect(),
        );
        let mut given = Vec::new();
        for (number, object) in self.objects.iter().enumerate() {
            if let Kind::Global(global) = &object.kind
                && let Some(contents) = &global.contents
            {
                self.fill(number, &Vec::from_iter(contents.iter().copied().map(Some)), &mut store);
            }
        }
        for input in inputs {
            let (name, text) = input
                .split_once('=')
                .ok_or(format!("write the input `{input}` as `name=value`"))?;
            let (name, text) = (self.resolve(name.trim()), text.replace(' ', ""));
            if given.contains(&name) {
                return Err(format!("`{name}` is given twice"));
            }
            self.parse(&name, &text, &mut store).map_err(|wanted| match wanted {
                Some(wanted) => format!("`{name}` must be {wanted}, not `{text}`"),
                None => format!(
                    "the function has no input `{name}`; it has {}",
                    Some(list(self.show_inputs(&store).into_keys().map(|own| format!("`{own}`"))))
                        .filter(|own| !own.is_empty())
                        .unwrap_or("none".into())
                ),
            })?;
            given.push(name);
        }
        Ok(store)
    }

    /// The `%` may be left out.
    fn resolve(&self, name: &str) -> String {
        self.arguments
            .iter()
            .find(|own| own.name[1..] == *name)
            .map_or(name, |own| &own.name)
            .into()
    }

    /// The error says what was wanted, if there is such an input.
    fn parse(&self, name: &str, text: &str, store: &mut Store) -> Result<(), Option<String>> {
        let (argument, object) = (
            self.arguments.iter().find(|own| own.name == name),
            self.objects.iter().position(|own| own.name == name),
        );
        let table = self
            .calls
            .iter()
            .flat_map(|own| own.results.iter().enumerate())
            .find(|own| results_name(own.0) == name);
        let (symbol, value) = match (
            argument,
            object.map(|own| (own, &self.objects[own].kind)),
            &self.calls,
        ) {
            (Some(own), ..) if text == "poison" => (own.slot.poison, Value::Bool(true)),
            (_, Some((object, &Kind::Argument { placement: Some(own), .. })), _) => {
                let wanted = "memory such as `i32[1,2,3]`, `null`, or, unless either is `noalias`, a place in an earlier argument such as `start:%a+4`";
                return self.parse_pointer(object, own, text, store).ok_or(Some(wanted.into()));
            }
            (_, Some((object, Kind::Global(global))), _) if !global.is_constant => {
                let mut bytes = self
                    .bytes(text)
                    .filter(|own| own.len() as u64 <= global.extent.size)
                    .ok_or(Some(format!(
                        "a list such as `i32[1,2]` of at most {} bytes",
                        global.extent.size
                    )))?;
                bytes
                    .resize(bytes.len().max(global.contents.as_ref().map_or(0, Vec::len)), Some(0));
                self.fill(object, &bytes, store);
                return Ok(());
            }
            (Some(own), ..) => {
                let (width, wanted) = (
                    own.slot.width,
                    format!("`poison` or an integer of {} bits", own.slot.width.bits),
                );
                let number = width.wrap(&integer(text, width.bits).ok_or(Some(wanted))?);
                (
                    own.slot.value,
                    if width.bits == 1 {
                        Value::Bool(!number.is_zero())
                    } else {
                        Value::Int(number)
                    },
                )
            }
            (.., Some(calls)) if name == "stop" => (
                calls.stop,
                Value::Int(integer(text, 32).ok_or(Some("the number of a call".into()))?),
            ),
            _ => {
                let symbol = table.ok_or(None)?.1[0];
                let items = text
                    .strip_prefix('[')
                    .and_then(|own| own.strip_suffix(']'))
                    .map(|own| own.split_terminator(','));
                let results = items.and_then(|own| {
                    own.map(|own| integer(own, limits::INTEGER_WIDTH).map(Value::Int))
                        .collect::<Option<Vec<_>>>()
                });
                (
                    symbol,
                    Value::Array(Array::from_list(
                        Sort::Int,
                        [Sort::Int.zero()]
                            .into_iter()
                            .chain(results.ok_or(Some("a list such as `[1,2]`".into()))?),
                    )),
                )
            }
        };
        store.0.insert(symbol, value);
        Ok(())
    }

    fn parse_pointer(
        &self,
        object: usize,
        own: Placement,
        text: &str,
        store: &mut Store,
    ) -> Option<()> {
        let split = text
            .rfind(['+', '-'])
            .and_then(|at| Some((&text[..at], integer(&text[at..], OFFSET.bits - 1)?)));
        let (base, offset) = split.unwrap_or((text, Int::ZERO));
        let (list, cell) =
            (base.strip_prefix("readonly:"), self.first_cell(object).0.bytes() as usize);
        let (owner, size) = match base.strip_prefix("start:") {
            _ if base == "null" => (UNKNOWN, 0),
            Some(name) => (
                self.owners(object)
                    .into_iter()
                    .find(|&own| self.objects[own].name == self.resolve(name))?,
                0,
            ),
            None => {
                let bytes = self
                    .bytes(list.unwrap_or(base))
                    .filter(|own| Int::from(own.len() / cell) <= SIZE.range()[1])?;
                self.fill(object, &bytes, store);
                (0, bytes.len() / cell)
            }
        };
        store.0.extend(
            [(own.owner, owner.into()), (own.size, size.into()), (own.offset, offset)]
                .map(|own| (own.0, Value::Int(own.1))),
        );
        store.0.insert(own.read_only, Value::Bool(list.is_some()));
        Some(())
    }

    /// Of `i32[1,poison]`.
    fn bytes(&self, text: &str) -> Option<Vec<Byte>> {
        let (bits, items) = text.strip_prefix('i')?.strip_suffix(']')?.split_once('[')?;
        let (bits, mut bytes) =
            (bits.parse().ok().filter(|own| [8, 16, 32, 64, 128].contains(own))?, Vec::new());
        for item in items.split_terminator(',') {
            let number = if item == "poison" {
                None
            } else {
                Some(Width::unsigned(bits).wrap(&integer(item, bits)?))
            };
            let place = |at: u16| {
                usize::from(if self.layout.is_big_endian { bits - 8 - 8 * at } else { 8 * at })
            };
            bytes.extend(
                (0..bits / 8)
                    .map(|at| u8::try_from((number.as_ref()? >> place(at)) & Int::from(255)).ok()),
            );
        }
        Some(bytes)
    }

    fn fill(&self, object: usize, bytes: &[Byte], store: &mut Store) {
        let (region, first) = self.first_cell(object);
        for (at, cell) in bytes.chunks(region.bytes() as usize).enumerate() {
            let mut plain = Vec::from_iter(cell.iter().map(|own| own.unwrap_or(0)));
            plain.resize(region.bytes() as usize, 0);
            for (array, value) in [
                (region.cells, Value::Int(region.cell.wrap(&self.number(&plain)))),
                (region.poison, Value::Bool(cell.contains(&None))),
            ] {
                if let Some(Value::Array(array)) = store.0.get_mut(&array) {
                    array.set(&first + at, value);
                }
            }
        }
    }
}

fn results_name(part: usize) -> String {
    if part == 0 { "results".into() } else { format!("results{}", part + 1) }
}

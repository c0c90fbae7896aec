//! How each type of setting is read from TOML, checked and written back.

use std::collections::{BTreeMap, BTreeSet};

use toml::Value;

use crate::Range;

/// The type of a setting.
pub(super) trait Kind: Sized {
    /// The value, if it has this type and its numbers lie in `range`.
    fn read(value: &Value, range: Range) -> Option<Self>;
    /// The value as TOML; `None` if it is unset.
    fn write(&self) -> Option<Value>;
    /// What [`Kind::read`] accepts, to follow "expected".
    fn expected(range: Range) -> String;
}

impl Kind for f64 {
    fn read(value: &Value, range: Range) -> Option<Self> {
        value.as_float().or_else(|| Some(value.as_integer()? as f64)).filter(|number| range.holds(*number))
    }

    fn write(&self) -> Option<Value> {
        Some(Value::Float(*self))
    }

    fn expected(range: Range) -> String {
        format!("a number {range}")
    }
}

macro_rules! whole_number {
    ($($type:ty),*) => {$(
        impl Kind for $type {
            fn read(value: &Value, range: Range) -> Option<Self> {
                let float = value.as_float().filter(|number| number.fract() == 0.0 && number.abs() < 9e15);
                let whole = value.as_integer().or(float.map(|number| number as i64))?;
                whole.try_into().ok().filter(|_| range.holds(whole as f64))
            }

            fn write(&self) -> Option<Value> {
                i64::try_from(*self).ok().map(Value::Integer)
            }

            fn expected(range: Range) -> String {
                format!("a whole number {range}")
            }
        }
    )*};
}
whole_number!(u16, u64, usize);

impl Kind for bool {
    fn read(value: &Value, _: Range) -> Option<Self> {
        value.as_bool().or_else(|| value.as_str()?.to_lowercase().parse().ok())
    }

    fn write(&self) -> Option<Value> {
        Some(Value::Boolean(*self))
    }

    fn expected(_: Range) -> String {
        "true or false".into()
    }
}

impl Kind for String {
    fn read(value: &Value, _: Range) -> Option<Self> {
        value.as_str().map(str::to_owned)
    }

    fn write(&self) -> Option<Value> {
        Some(Value::String(self.clone()))
    }

    fn expected(_: Range) -> String {
        "text".into()
    }
}

impl<T: Kind> Kind for Option<T> {
    fn read(value: &Value, range: Range) -> Option<Self> {
        if value.as_str() == Some("unset") { Some(None) } else { T::read(value, range).map(Some) }
    }

    fn write(&self) -> Option<Value> {
        self.as_ref()?.write()
    }

    fn expected(range: Range) -> String {
        T::expected(range)
    }
}

impl<T: Kind> Kind for BTreeMap<String, T> {
    fn read(value: &Value, range: Range) -> Option<Self> {
        value.as_table()?.iter().map(|(key, value)| Some((key.clone(), T::read(value, range)?))).collect()
    }

    fn write(&self) -> Option<Value> {
        let entries = self.iter().filter_map(|(key, value)| Some((key.clone(), value.write()?)));
        (!self.is_empty()).then(|| Value::Table(entries.collect()))
    }

    fn expected(range: Range) -> String {
        format!("a table, each entry {}", T::expected(range))
    }
}

/// The names of the settings that the user has given, as opposed to a default, a preset or a stored run.
/// They change no result, so any two sets of them are equal.
#[derive(Clone, Debug, Default)]
pub(super) struct Given(pub(super) BTreeSet<&'static str>);

impl PartialEq for Given {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// Declares a setting that takes one of a few words.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($(#[$variant_doc])* $variant,)* }

        impl $name {
            /// The word that settings files use.
            pub fn word(self) -> &'static str {
                match self { $(Self::$variant => $word,)* }
            }
        }

        impl Kind for $name {
            fn read(value: &toml::Value, _: Range) -> Option<Self> {
                [$(Self::$variant),*].into_iter().find(|choice| value.as_str().is_some_and(|word| word.trim().eq_ignore_ascii_case(choice.word())))
            }

            fn write(&self) -> Option<toml::Value> {
                Some(self.word().into())
            }

            fn expected(_: Range) -> String {
                format!("one of {}", [$(concat!("\"", $word, "\"")),*].join(", "))
            }
        }
    };
}
pub(super) use choice;

/// Declares the settings once, as structs and as the table of keys that reads and documents them.
macro_rules! sections {
    ($($(#[doc = $section_doc:literal])* $section:ident: $name:ident {
        $($(#[doc = $doc:literal])* $field:ident: $type:ty = $default:expr $(, $low:literal..=$high:literal)? $(, example $example:literal)?;)*
    })*) => {
        $(
            $(#[doc = $section_doc])*
            #[derive(Clone, Debug, PartialEq)]
            #[non_exhaustive]
            pub struct $name { $($(#[doc = $doc])* pub $field: $type,)* }

            impl Default for $name {
                fn default() -> Self {
                    Self { $($field: $default,)* }
                }
            }
        )*

        /// Every setting of a run. Start from the default and change it with [`Settings::assign`].
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub struct Settings {
            /// Seeds every random draw.
            pub seed: u64,
            $($(#[doc = $section_doc])* pub $section: $name,)*
            pub(super) given: super::value::Given,
            /// A `population.model` that [`Model`] has no word for. That is then at its default.
            pub(super) further_model: Option<PlanetModel>,
            /// The command decides this, so it has no key.
            pub(super) is_mission: bool,
        }

        pub(super) const KEYS: &[Key] = &[
            sections!(@key "seed", [seed], u64, "Seeds every random draw.", [0.0, 9.2e18], []),
            $($(sections!(
                @key concat!(stringify!($section), ".", stringify!($field)),
                [$section.$field], $type, concat!($($doc),*), [$($low, $high)?], [$($example)?]
            ),)*)*
        ];
    };
    (@key $name:expr, [population.model], $type:ty, $doc:expr, [], []) => {
        Key {
            name: $name,
            doc: $doc,
            example: "",
            range: Range(0.0, 0.0),
            expected: PlanetModel::expected,
            get: |settings| settings.planet_model().write(),
            set: |settings, value, range| Kind::read(value, range).map(|model| settings.set_planet_model(model)),
        }
    };
    (@key $name:expr, [$($path:tt)*], $type:ty, $doc:expr, [$($low:literal, $high:literal)?], [$($example:literal)?]) => {
        Key {
            name: $name,
            doc: $doc,
            example: concat!($($example)?),
            range: [$(Range($low, $high),)? Range(0.0, 0.0)][0],
            expected: <$type as Kind>::expected,
            get: |settings| settings.$($path)*.write(),
            set: |settings, value, range| Kind::read(value, range).map(|value| settings.$($path)* = value),
        }
    };
}
pub(super) use sections;

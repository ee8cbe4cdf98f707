//! New nodes, by the rules of XSLT 2.0, section 5.7.

use super::evaluator::{Evaluator, Focus};
use crate::xpath::error::{Result, fail};
use crate::xpath::program::{Construct, ExprId};
use crate::xpath::tree::{Builder, Kind, Marked};
use crate::xpath::value::{Item, Str, Value};

impl<'a> Evaluator<'a> {
    pub(super) fn construct(&mut self, construct: &Construct, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        match *construct {
            Construct::Text { content, separator } => {
                Ok(Value::One(Item::Text(self.simple_content(content, separator, focus)?)))
            }
            Construct::Document(content) => {
                let mut builder = Builder::new(None, Marked::Name);
                self.add_content(content, &mut builder, focus)?;
                Ok(self.runtime.plant(builder.finish())?.into())
            }
            Construct::Element { ref name, ref attributes, content } => {
                let mut builder = Builder::new(None, Marked::Name);
                builder.open_element(&name.expanded.uri, &name.written, None);
                for (name, value) in attributes {
                    builder.leaf(
                        Kind::Attribute,
                        &name.expanded.uri,
                        &name.written,
                        &self.simple_content(*value, None, focus)?,
                        None,
                    );
                }
                self.add_content(content, &mut builder, focus)?;
                Ok(self.runtime.plant(builder.finish().without_document())?.root().into())
            }
        }
    }

    /// 5.7.2: text nodes run together, and other items are separated.
    fn simple_content(&mut self, content: ExprId, separator: Option<ExprId>, focus: Focus<'_, 'a>) -> Result<Str<'a>> {
        let (items, version) = (self.value(content, focus)?, self.program.version);
        let Some(separator) = separator.filter(|_| items.len() > 1) else {
            return Ok(items.first().map_or("".into(), |first| first.to_text(version)));
        };
        let separator = self.simple_content(separator, None, focus)?;
        let (mut joined, mut follows_text) = (String::new(), None);
        for item in items.iter() {
            let is_text = matches!(item, Item::Text(_)) || item.node().is_some_and(|node| node.kind() == Kind::Text);
            let is_separated = follows_text.replace(is_text).is_some_and(|follows_text| !(follows_text && is_text));
            joined.extend([if is_separated { &*separator } else { "" }, &item.to_text(version)]);
            self.runtime.budget.check_string(joined.len())?;
        }
        self.runtime.budget.charge_text(joined.len() + 16 * items.len()).map(|()| joined.into())
    }

    /// 5.7.1
    fn add_content(&mut self, content: ExprId, builder: &mut Builder, focus: Focus<'_, 'a>) -> Result<()> {
        let mut follows_atom = false;
        for item in self.value(content, focus)?.iter() {
            let is_atom = matches!(item, Item::Atom(_));
            if std::mem::replace(&mut follows_atom, is_atom) && is_atom {
                builder.characters(" ", None);
            }
            match item.node() {
                Some(node) if node.kind() == Kind::Attribute && !builder.takes_attributes() => {
                    return fail("XTDE0410", "an attribute can be added only to an element that has no children yet");
                }
                Some(node) => builder.copy(node),
                None => builder.characters(&item.to_text(self.program.version), None),
            }
            self.runtime.budget.check_tree(builder.bytes())?;
        }
        Ok(())
    }
}

//! The expressions that create or use function items: maps, arrays and functions as values.

use super::expr::{ExprId, FunctionId, LocalId, OperandRole};
use crate::xpath::tree::QName;
use crate::xpath::value::Signature;

/// An inline function, or a named function reference, whose body is a static call of the function that it names.
pub struct FunctionExpr {
    /// `None` for an inline function.
    pub name: Option<QName>,
    pub parameters: Vec<LocalId>,
    pub signature: Signature,
    /// The `xsl:function` that a reference names. It may not be compiled yet, so its types are not in `signature`.
    pub user_function: Option<FunctionId>,
    pub body: ExprId,
}

impl FunctionExpr {
    /// Whether this is a named function reference. Its body keeps the focus of the reference, and checks types itself.
    pub fn is_reference(&self) -> bool {
        self.name.is_some()
    }
}

/// An expression that creates or uses a function item.
pub enum FunctionItemExpr {
    /// `map { key: value }`
    Map(Vec<(ExprId, ExprId)>),
    /// `[a, b]`, in which each operand gives one member.
    SquareArray(Vec<ExprId>),
    /// `array { a }`, in which each item gives one member.
    CurlyArray(ExprId),
    /// `base?(keys)`, or `base?*` if there are no keys.
    Lookup {
        base: ExprId,
        keys: Option<ExprId>,
    },
    Function(FunctionExpr),
    /// A dynamic call. It is a partial application if an argument is `None`, which stands for the placeholder `?`.
    Call {
        function: ExprId,
        arguments: Vec<Option<ExprId>>,
    },
}

impl FunctionItemExpr {
    pub(super) fn for_each_operand(&mut self, mut visit: impl FnMut(&mut ExprId, OperandRole)) {
        let plain = OperandRole::default();
        match self {
            Self::Map(entries) => {
                for (key, value) in entries {
                    visit(key, plain);
                    visit(value, plain);
                }
            }
            Self::SquareArray(members) => {
                for member in members {
                    visit(member, plain);
                }
            }
            Self::CurlyArray(items) => visit(items, plain),
            Self::Lookup { base, keys } => {
                visit(base, plain);
                if let Some(keys) = keys {
                    visit(keys, plain);
                }
            }
            Self::Function(function) => {
                let role = OperandRole { is_repeated: true, has_own_focus: !function.is_reference(), ..plain };
                visit(&mut function.body, role);
            }
            Self::Call { function, arguments } => {
                visit(function, plain);
                for argument in arguments.iter_mut().flatten() {
                    visit(argument, plain);
                }
            }
        }
    }
}

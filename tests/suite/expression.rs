//! The formulas of `integrals.tsv`: sums, products, quotients, whole powers and square roots in x, y and z.

use curvgrid::poly::Polynomial;
use curvgrid::{BigRational, Field};

pub enum Expression {
    Number(i64),
    Variable(usize),
    Root(Box<Self>),
    Power(Box<Self>, u32),
    Binary(char, Box<[Self; 2]>),
}

impl Expression {
    pub fn parse(text: &str) -> Self {
        let text = text.trim();
        for operators in ["+-", "*/", "^"] {
            let (text, mut depth) = (text.replace("**", "^"), 0);
            let outermost = text.char_indices().rev().find(|&(_, c)| {
                depth += i32::from(c == ')') - i32::from(c == '(');
                depth == 0 && operators.contains(c)
            });
            match outermost {
                Some((at, '^')) => {
                    return Self::Power(Box::new(Self::parse(&text[..at])), text[at + 1..].parse().unwrap());
                }
                Some((at, operator)) => {
                    return Self::Binary(operator, Box::new([&text[..at], &text[at + 1..]].map(Self::parse)));
                }
                None => {}
            }
        }
        match text.strip_prefix("sqrt(") {
            Some(inner) => Self::Root(Box::new(Self::parse(&inner[..inner.len() - 1]))),
            None => "xyz".find(text).map_or_else(|| Self::Number(text.parse().unwrap()), Self::Variable),
        }
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        match self {
            Self::Number(number) => *number as f64,
            Self::Variable(axis) => point[*axis],
            Self::Root(inner) => inner.value(point).sqrt(),
            Self::Power(base, power) => base.value(point).powi(*power as i32),
            Self::Binary(operator, sides) => match (operator, sides[0].value(point), sides[1].value(point)) {
                ('+', a, b) => a + b,
                ('-', a, b) => a - b,
                ('*', a, b) => a * b,
                (_, a, b) => a / b,
            },
        }
    }

    pub fn polynomial<const D: usize>(&self) -> Polynomial<D, BigRational> {
        match self {
            Self::Number(number) => Polynomial::constant(BigRational::from_int(*number)),
            Self::Variable(axis) => Polynomial::variables()[*axis].clone(),
            Self::Root(_) => panic!("a root is no polynomial"),
            Self::Power(base, power) => base.polynomial().pow(*power),
            Self::Binary(operator, sides) => match (operator, sides[0].polynomial(), sides[1].polynomial::<D>()) {
                ('+', a, b) => a + b,
                ('-', a, b) => a - b,
                ('*', a, b) => a * b,
                (_, a, b) => a * b.coefficient([0; D]).recip(),
            },
        }
    }
}

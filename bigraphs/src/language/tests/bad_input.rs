//! Mistakes, each with its place and cause, and input at and past the limits.

use super::{assert_errors, errors, model};

#[test]
fn mistakes_of_syntax() {
    assert_errors(&[
        ("big a = A\nbig b = a;", "2:10 expected `;` here"),
        (
            "big a = K.(A | B;",
            "2:17 expected an operator or `)`, but found `;`; the `(` at line 2, column 11 is still open",
        ),
        ("big a = A | ;", "2:13 expected a bigraph, but found `;`"),
        ("raect r = A --> B;", "2:1 expected a declaration, but found `raect`; did you mean `react`?"),
        ("// note", "2:1 expected a declaration, but found `/`; a comment starts with `#`"),
        ("ctrl room = 0;", "2:6 expected the name of a control, but found `room`; a control starts with a capital"),
        ("big Start = A;", "2:5 expected a name, but found `Start`; only controls start with a capital"),
        ("react r = A => B;", "2:13 expected an operator or an arrow, but found `=`; a rule is written"),
        ("string s = \"ada;", "2:12 expected a value, but found `\"`; this string is not closed"),
        ("big a = (A).B | id.A;", "2:19 only a node can stand before `.`"),
        ("begin pbrs init A; rules = [];", "2:1 this `begin` has no `end`"),
        ("begin mdp init A; rules = []; end", "2:7 expected `brs`, `pbrs`, `sbrs`, `nbrs` or `abrs`"),
        ("begin brs init A; init B; rules = []; end", "2:19 the system has `init` twice"),
        ("begin brs rules = []; end", "2:26 the system block has no `init`"),
        (
            "begin brs int n = [1:5]; init A; rules = []; end",
            "2:23 expected an operator or `:`, but found `]`; a range is",
        ),
    ]);
}

#[test]
fn habits_from_elsewhere_get_their_fix() {
    for (text, fix) in [
        ("big a = A ∥ B;", "did you mean `||`?"),
        ("big a = K ∘ A;", "did you mean `*`?"),
        ("react r = A —> B;", "did you mean `-`?"),
        ("big a’ = A;", "did you mean `'`?"),
        ("big a = \u{2060}A;", "this character is invisible"),
        ("big a = A, B;", "`|` puts bigraphs side by side"),
        ("big a = A | // why\n B;", "a comment starts with `#`"),
        ("big a = K.(A | B));", "no bracket is open here"),
        ("big a = L(x);", "links stand between `{` and `}`"),
        ("big a = k;", "did you mean `K`?"),
        ("big hall = A; big a = Hall;", "did you mean `hall`?"),
        ("fun big f(m, n) = A; big a = f;", "it is declared as `f(m, n)`"),
        ("ctrl C;", "as in `ctrl Room = 1;`"),
        ("const int n = 3;", "as in `int n = 3;`"),
        ("int n = 5 % 2;", "the operators are"),
        ("int n = 2 ** 3;", "the operators are"),
        ("float x = sqr(2);", "did you mean `sqrt`?"),
        ("big p = N(?N);", "as in `?n`"),
        ("big p = N(?n) where n > 1 and n < 3;", "joined with `&`"),
        ("react r = A --> B if x >= 1 & x by 3;", "a whole item of the `if` list"),
        ("big a = for(i in 1..3, A);", "`for` goes through a table"),
        ("string s = ‘a’;", "double quotes"),
        ("react r = A -[0,5]-> B;", "a number has a point"),
        ("react r = A --> B if not A in ctx;", "`!` negates"),
        ("react r = K --> K @ 0;", "in full, a rule is written"),
        ("begin brs init A; rules = {}; end", "list the rules in classes"),
    ] {
        let found = errors(text);
        assert!(matches!(&found[..], [only] if only.contains(fix)), "{text} gave {found:?}");
    }
}

#[test]
fn mistakes_of_names_and_values() {
    assert_errors(&[
        ("big a = N(speed) | N(speed);", "2:11 the constant `speed` has no value; declare it"),
        ("int rate = 1; big a = N(rte);", "2:25 the constant `rte` has no value; did you mean `rate`?"),
        ("int n = 1; big a = n;", "2:20 `n` is a constant, but a bigraph is expected here"),
        ("big a = N;", "2:9 `N` takes 1 value, but is given no values"),
        ("big a = L{x, y};", "2:9 `L` has arity 1, but is given 2 links"),
        ("big a = A.B;", "2:9 `A` is atomic"),
        ("big a = b; big b = K.a;", "2:22 `a` refers to itself"),
        ("int a = b; int b = a;", "2:20 `a` refers to itself"),
        ("fun big f(n) = f(n - 1);", "2:16 `f` refers to itself"),
        ("int n = [0:0:5]; int n = 1;", "2:10 the step of this range is zero"),
        ("int n = 1.5;", "2:9 expected an integer, but this is 1.5; declare it as a `float`"),
        ("float x = 1 / 0;", "2:11 division by zero"),
        ("int n = 2 ^ 64;", "2:9 overflow"),
        ("int n = [0:0:5];", "2:10 the step of this range is zero"),
        ("big a = par(-1, A);", "2:13 the number of copies must be a whole number, 0 or more, but is -1"),
        ("begin brs int n = {1, 2}; init N(n); rules = []; end", "2:34 `n` has 2 values, but one is needed here"),
        ("begin brs init K; rules = []; end", "2:16 the initial bigraph must be ground, but has 1 site"),
        ("begin brs init L{@x}.1; rules = []; end", "2:16 `@x` can stand only in a pattern"),
        ("big a = A; begin brs init A; rules = []; preds = {a[-1]}; end", "2:53 the reward of `a` is negative"),
    ]);
}

#[test]
fn mistakes_of_algebra() {
    assert_errors(&[
        ("big a = K.(A || B);", "2:9 what `K` holds must have one region, but has 2 regions"),
        ("big a = K * (A || B);", "2:13 this has 2 regions, but what it is put in has 1 site"),
        ("big a = K * L{x};", "2:13 what this is put in has no inner name for `x`"),
        ("big a = (K || id{x}) * A;", "2:24 this has no outer name for `x`"),
        ("big a = L{x} + L{x};", "2:16 both sides of `+` have the name `x`"),
        ("big a = ([{2}], 2);", "2:9 this placing has 2 regions, counted from 0, but names region 2"),
    ]);
}

#[test]
fn invalid_rules() {
    let listed = |rule: &str| format!("{rule} begin pbrs int n = [0:1:4]; init A; rules = [{{r(n)}}]; end");
    assert_errors(&[
        ("react r = 1 --> A;", "2:11 the left side of `r` is not solid: it has no node"),
        ("react r = A || 1 --> A || A;", "2:11 the left side of `r` is not solid: region 1 is empty"),
        ("react r = A | id --> A | id;", "2:11 the left side of `r` is not solid: site 0 stands directly in a region"),
        ("react r = K.merge --> K.merge;", "2:11 the left side of `r` is not solid: sites 0 and 1 are siblings"),
        ("react r = A || {x} --> L{x}.1;", "2:11 the left side of `r` is not solid: the outer name `x` is idle"),
        (
            "react r = L{x} | id{x} --> L{x} | id{x};",
            "2:11 the left side of `r` is not solid: the outer name `x` is linked",
        ),
        (
            "react r = A | /{x, y} --> A | /{x, y};",
            "2:11 the left side of `r` is not solid: the inner names `x` and `y`",
        ),
        ("react r = A --> A || A;", "2:17 in `r`, the left side has 1 region, but the right has 2 regions"),
        ("react r = L{x} --> K;", "2:20 in `r`, the right side lacks the outer name `x`; keep it as an idle name"),
        ("react r = K --> L{x};", "2:17 in `r`, the left side lacks the outer name `x`; to make a new link"),
        ("react r = K --> A;", "2:17 in `r`, the left side has 1 site, but the right has no sites"),
        ("react r = K --> K @ [1];", "2:19 `@` names site 1, but the left side of `r` has 1 site"),
        ("react r = K --> K @ [];", "2:19 the right side of `r` has 1 site, but `@` lists no numbers"),
        (
            "react r = A --> B if redex(1) & true in state;",
            "2:22 this uses `redex(1)`, but the redex has 1 region, counted from 0",
        ),
        ("react r = 0 * A --> 0 * B if redex(0) in state;", "2:30 this uses `redex(0)`, but the redex has no regions"),
        (
            "react r = A --> B if [A] in ctx;",
            "2:22 a spatial formula, or a pattern with `@`, can be tested only `in state`",
        ),
        ("react r = A --> B if !closure(true) in state;", "2:22 this `!` could negate the condition or the formula"),
        (&listed("fun react r(n) = A --> B;"), "2:20 `r` has no weight"),
        (&listed("fun react r(n) = A -[inf]-> B;"), "2:22 the weight of `r` must be finite"),
        (&listed("fun react r(n) = A -[1e-400]-> B;"), "2:22 the weight of `r` is closer to zero"),
        (&listed("fun react r(n) = A -[2 - n]-> B;"), "2:22 the weight of `r` is negative: it is -1, where n = 3"),
        (&listed("fun react r(n) = A -[1]-> N(1 / (n - 2));"), "2:27 division by zero, where n = 2"),
    ]);
}

#[test]
fn independent_errors_come_together_and_cause_no_others() {
    let found = errors(
        "big a = A | ;\nbig b = Kk | a | L;\nctrl M = ;\nreact r = M --> b;\nfloat x = 1 / 0\nbegin brs init b; rules = [{r, q}]; end",
    );
    let places: Vec<_> = found.iter().map(|error| error.split(' ').next().unwrap()).collect();
    assert_eq!(places, ["2:13", "3:9", "3:18", "4:10", "6:16", "7:32"], "{found:?}");
}

fn nested(open: &str, inside: &str, close: &str, depth: usize) -> String {
    format!("{}{inside}{}", open.repeat(depth), close.repeat(depth))
}

/// `first` declares number 0, and `next` declares `NEW` from `OLD`.
fn chain(first: &str, next: &str, length: usize) -> String {
    let link = |n: usize| next.replace("NEW", &format!("a{}", n + 1)).replace("OLD", &format!("a{n}"));
    first.to_owned() + &(0..length).map(link).collect::<String>()
}

#[test]
fn deep_and_long_input_below_the_limits_is_read() {
    let nodes = |declarations: &str, init: &str| {
        model(&format!("{declarations} begin brs init {init}; rules = []; end")).init.nodes.len()
    };
    assert_eq!(nodes("", &nested("K.(A | ", "B", ")", 999)), 1_999);
    assert_eq!(nodes("", &nested("par(1, ", "B", ")", 999)), 1);
    assert_eq!(nodes("", &format!("N({})", nested("abs(1 + ", "1", ")", 990))), 1);
    assert_eq!(nodes("", &format!("N({}1)", "1 + ".repeat(50_000))), 1);
    assert_eq!(nodes("", &("K * ".repeat(20_000) + "A")), 20_001);
    assert_eq!(nodes(&format!("spatial s = {};", nested("interior(", "true", ")", 999)), "A"), 1);
    assert_eq!(nodes(&chain("big a0 = A;", "big NEW = K.OLD;", 20_000), "a20000"), 20_001);
    assert_eq!(nodes(&chain("int a0 = 0;", "int NEW = OLD + 1;", 20_000), "par(a20000, A)"), 20_000);
}

#[test]
fn input_past_a_limit_is_refused() {
    for (text, limit) in [
        (format!("big a = {};", nested("(", "A", ")", 100_000)), "1,000 levels"),
        (format!("big a = {}A;", "K.".repeat(100_000)), "1,000 levels"),
        ("big a = par(1000000, par(1000000, A));".into(), "10 million nodes"),
        ("big a = id(9223372036854775807);".into(), "10 million regions or sites"),
        ("big a = par(9223372036854775807, {x});".into(), "100 million ports"),
        (chain("big a0 = A;", "big NEW = OLD | OLD;", 100), "10 million nodes"),
        (
            chain("fun big a0(n) = N(n);", "fun big NEW(n) = OLD(n + n);", 100)
                + "fun big f(n) = a100(n); begin brs int n = {0, 1}; init A; rules = []; preds = {f(n)}; end",
            "2,000 operators",
        ),
        (
            chain("fun big a0(n) = 1;", "fun big NEW(n) = OLD(2 * n) | OLD(2 * n + 1);", 50) + "big b = a50(1);",
            "2 million steps",
        ),
        (chain("spatial a0 = true;", "spatial NEW = OLD & OLD;", 100), "a million operators"),
        (
            "fun big f(n) = par(n, A); begin brs int n = [1:1:1_000_000_000]; init A; rules = []; preds = {f(n)}; end"
                .into(),
            "50,000 shapes",
        ),
    ] {
        let found = errors(&text);
        assert!(
            matches!(&found[..], [only] if only.contains("limit of") && only.contains(limit)),
            "{text:.60} gave {found:?}"
        );
    }
}

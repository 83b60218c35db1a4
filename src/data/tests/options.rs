//! The options of a `data` statement.

use super::{MATRIX, Saved, table};
use crate::data::Options;

#[test]
fn options_say_what_cannot_be_judged() {
    let cases = [
        ("7,8,9\n1,0,-2.5\n0,4,6\n", "header = yes"),
        ("3 rows\n\n5,5,5\n7,8,9\n1,0,-2.5\n0,4,6\n", "header = 4"),
        ("u,v,w\n1,1,1000\n1,0,-2.5\n0,4,6\n", "header = 1:2"),
        ("# 1 2 3\n1 0 -2.5\n0 4 6\n", "header = 1"),
        ("sep=:\n7:8:9\n1:0:-2.5\n0:4:6\n", "header = 2"),
        ("u,v,w\n7,1,0,-2.5\n7,0,4,6\n", "header = 1"),
        ("u,v,w\n7,1,0,-2.5\n7,0,4,6\n", "labels = 1"),
        ("id,u,v,w\n7,1,0,-2.5\n9,0,4,6\n", "labels = 1"),
        ("id,7,8,9\n7,1,0,-2.5\n9,0,4,6\n", "header = 1; labels = 1"),
        ("u,v,Item No.,w\n1,0,7,-2.5\n0,4,A9,6\n", "labels = item_no"),
        (",id,u,v,w\n0,7,1,0,-2.5\n1,8,0,4,6\n", "labels = id"),
        ("u,v,no,w\n1,0,7,-2.5\n0,4,9,6\n", "labels = \"no\""),
        ("u,v,2020,w\n1,0,7,-2.5\n0,4,9,6\n", "header = 1; labels = \"2020\""),
        ("3 Mo,7,1,0,-2.5\n1 Yr,8,0,4,6\n", "labels = 1:2"),
        (",v,w\n1,0,-2.5\n0,4,6\n", "labels = no"),
        ("1&0&-2.5\n0&4&6\n", "separator = &"),
        ("1\t0\t-2,5\n0\t4\t6\n", "separator = tab; decimal = ,"),
        ("2 3\n1 0 -2.5\n0 4 6\n99\n\nend 1\n", "skip = 1; footer = 2"),
    ];
    for (text, options) in cases {
        assert_eq!(table(text).with(options).read("A"), MATRIX, "{text}{options}");
    }
}

#[test]
fn options_that_do_not_fit_the_file_are_errors() {
    let cases = [
        ("header = 9", "the file has 4 lines"),
        ("header = 2", "line 2 is empty"),
        ("header = 1:4", "no rows of numbers"),
        ("header = no", "`u` is not a number"),
        ("header = 1; skip = 1", "which is the header"),
        ("footer = 3", "the options leave none"),
        ("labels = 3", "the table has 2 columns"),
        ("labels = w", "heads no column"),
        ("labels = 1:2", "no column of numbers"),
    ];
    for (options, complaint) in cases {
        let outcome = table("u,v\n\n1,2\n3,4\n").with(options).read("A");
        assert!(outcome.contains(complaint), "{options}: {outcome}");
    }
}

#[test]
fn a_wrong_option_is_told_what_it_takes() {
    let cases = [
        ("header", "0", "counted from 1"),
        ("labels", "2:1", "a range such as `1:2`"),
        ("separator", "::", "one ASCII sign"),
        ("decimal", ";", "`\".\"` or `\",\"`"),
        ("sep", ";", "did you mean `separator`?"),
        ("thousands", ",", "give the other sign as `decimal`"),
        ("encoding", "utf8", "the options are `header`"),
    ];
    for (name, value, help) in cases {
        assert!(Options::default().set(name, value).is_err_and(|error| error.help.contains(help)), "{name}");
    }
}

#[test]
fn an_option_of_another_format_gets_a_note() {
    let notes = Saved::fixture("matrix.npy").with("header = 1").notes("A");
    assert_eq!(notes, "matrix.npy: this kind of file has no use for `header`");
}

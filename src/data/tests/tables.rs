//! Tables as people and programs save them.

use super::{MATRIX, table};

#[test]
fn dialects_and_layouts_give_the_same_matrix() {
    let spellings = [
        "1,0,-2.5\n0,4,6",
        "\u{feff}u,v,w\r\n1,0,-2.5\r\n0,4,6\r\n\x1a",
        "u,v,w\r1,0,-2.5\r0,4,6\r",
        "u,v,w\r\r\n1,0,-2.5\r\r\n0,4,6\r\r\n",
        "1, 0, -2.5,\n0, 4, 6,\n,,,\n",
        "1,\t0,\t-2.5\n0,\t4,\t6\n",
        "1;0;-2,5\n0;4;6\n",
        "1\t0\t-2,5\n0\t4\t6\n",
        "1|0|-2.5\n0|4|6\n",
        "1 0 -2,5\n0 4 6\n",
        "   1.0e+00\t 0.0D+00  -2.5000\n\n   0 4 6  \n",
        "sep=:\n1:0:-2.5\n0:4:6\n",
        "\"u, m\",\"v\nw\",\"say \"\"x\"\"\"\n\"1\",\"0\",\"-2,5\"\n\"0\",\"4\",\"6\"\n",
        "# a \"remark\n% another\n1,0,-2.5\n  \n# more\"\n0,4,6\n",
        "```csv\n1,0,−2.5\n0,４,6\n```\n",
        "Plant data 2026\n\nu,v,w\n1,0,-2.5\n0,4,6\n",
        "Plant data,,\n,,\n1,0,-2.5\n0,4,6\n",
        "Results of run 7 in 2026\nu v w\n1 0 -2.5\n0 4 6\n",
        "Year,2026\nGroup,Other,\nu,v,w\nkg,-,m\n1,0,-2.5\n0,4,6\n",
        ",,,\n,u,v,w\n,1,0,-2.5\n,0,4,6\n",
        ",0,1,2\n7,1,0,-2.5\n3,0,4,6\n",
        ",2020,2021,2022\nnorth,1,0,-2.5\nsouth,0,4,6\n",
        "0,1,2\n1.0,0.0,-2.5\n0.0,4.0,6.0\n",
        ",Unnamed: 0,u,v,w\n0,0,1,0,-2.5\n1,1,0,4,6\n",
        "   u  v    w\n0  1  0 -2.5\n1  0  4  6.0\n",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1,0,-2.5\n\"2\",0,4,6\n",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 1 0 -2.5\n\"2\" 0 4 6\n",
        "V1\tV2\tV3\n1\t1\t0\t-2.5\n2\t0\t4\t6\n",
        "item,u,day,v,w,remark\nItem 10000,TRUE,2026-01-02,0,-2.5,\nItem 2,false,03.01.2026,4,6,late\n",
        "a,1,0,-2.5\nb,0,4,6\n",
        " 0 1 2\n0 1 0 -2.5\n1 0 4 6\n",
        "| u | v | w |\n|---|---|---|\n| 1 | 0 | -2.5 |\n| 0 | 4 | 6 |\n",
        "EU,NA,inf\n1,0,-2.5\n0,4,6\n",
    ];
    spellings.into_iter().for_each(|text| assert_eq!(table(text).read("A"), MATRIX, "{text}"));
}

#[test]
fn numbers_and_shapes() {
    let cases = [
        ("7", "7"),
        ("1,2,3", "[1, 2, 3]"),
        ("Report\n\"\"\nx\n1\n2\n", "[1, 2]"),
        ("c0 c1\n1,5e1 2,5e1\n", "[15, 25]"),
        ("x\n1\n-Inf\n", "[1, -inf]"),
        ("0,1,2\n3,4,5\n", "[0 1 2; 3 4 5]"),
        ("0\n0.5\n1\n", "[0, 0.5, 1]"),
        ("1,5\n2,25\n", "[1 5; 2 25]"),
        ("price\n1,5\n2,25\n", "[1.5, 2.25]"),
        ("unit price\n1,5\n2\n", "[1.5, 2]"),
        ("\"1,234.5\",\"2,000\"", "[1234.5, 2000]"),
        ("2.000;1.234,5", "[2000, 1234.5]"),
        ("1\u{a0}234,5;2 000;1,234", "[1234.5, 2000, 1.234]"),
        ("1'234.5;1.234", "[1234.5, 1.234]"),
        ("1.234\t2.345", "[1.234, 2.345]"),
    ];
    cases.into_iter().for_each(|(text, array)| assert_eq!(table(text).read("A"), array, "{text}"));
}

#[test]
fn columns_by_name() {
    let file = table("name,Unit Cost ,b,B,gap\nx,1,2,3,\ny,4,5,6,7\n");
    assert_eq!(file.names(), ["name", "Unit Cost", "b", "B", "gap"]);
    assert_eq!(file.read("unit_cost, b, B"), "[1, 4], [2, 5], [3, 6]");
    assert_eq!(file.read("b"), "[2, 5]");
    assert_eq!(table("Price\n1\n2\n").read("price"), "[1, 2]");
    assert_eq!(table("# x y\n1 2\n3 4\n").read("y, x"), "[2, 4], [1, 3]");
    assert_eq!(table(b"Gr\xf6\xdfe;L\xe4nge\n1,5;2\n").read("größe, länge"), "1.5, 2");
}

#[test]
fn notes_say_what_was_dropped() {
    let notes = table("Plant data,,,\n,u,city,v\n0,1,Rome,2\n\n1,3,Oslo,4\n").notes("A");
    assert_eq!(
        notes,
        "a.csv: read 2 rows of 2 columns (`u`, `v`), with the header in line 2; dropped line 1 (`Plant data`), \
         1 empty or comment line among the rows, the label column 1 and the text column `city`"
    );
    assert_eq!(
        table("u,v\n1,2\n3,4\n\n").notes("v"),
        "a.csv: read 2 rows of the column `v`, with the header in line 1"
    );
    assert_eq!(
        table("5,2,\n3,4,\n").notes("A"),
        "a.csv: read 2 rows of 2 columns, with no header; dropped 1 empty column at the end"
    );
    let series = table("0\n7\n2\n").notes("A");
    assert!(series.ends_with("took `0` for data; `with header = 1` takes it for names"), "{series}");
}

#[test]
fn long_tables_keep_their_order_and_their_line_numbers() {
    let mut text: String = (0..150_000).map(|i| format!("{},{i}.5,\"a\nb\"\n", i + 2)).collect();
    let [crate::data::Array::Matrix(matrix)] = &table(&text).try_arrays(&["A"]).unwrap()[..] else { panic!() };
    assert_eq!(matrix.shape(), (150_000, 2));
    assert!((0..150_000).all(|i| matrix.get(i, 1) == i as f64 + 0.5));
    text += "1,,c\n";
    assert!(table(text).read("A").contains("line 300001 (row 150001), column 2"));
}

#[test]
fn faults_and_doubts() {
    let cases = [
        ("empty_cell", "1,2,3\n4,,6\n", "A"),
        ("empty_first_cell", ",2,3\n4,5,6\n7,8,9\n", "A"),
        ("empty_column", "u,v,w\n1,,3\n4,,6\n", "A"),
        ("empty_quoted", "x\n1\n\"\"\n2\n", "A"),
        ("nan", "NaN\n1\n", "A"),
        ("spreadsheet_error", "u,v\n1,2\n#DIV/0!,4\n", "A"),
        ("short_row", "1,2,3\n4,5\n6,7,8\n", "A"),
        ("long_row", "u,v\n1,2\n3,4,5\n6,7\n", "u"),
        ("separator_once", "1.5;2.5\n3\n", "A"),
        ("doubtful_row_ends", "1,2;\n3,4;\n", "A"),
        ("short_header", "u,v\n5,2,3\n4,5,6\n", "A"),
        ("dirty_cell", "about 2.5,0\n1,2\n3,4\n", "A"),
        ("dirty_lone_cell", "x\nabout 2\n1\n", "A"),
        ("units", "u,v\n1,2 kg\n3,4 kg\n", "A"),
        ("mostly_text", "u,v\n1,low\n3,high\n4,5\n", "A"),
        ("text_column", "u,city\n1,Rome\n", "city"),
        ("mixed_marks", "1.5;2\n3;4,5\n", "A"),
        ("doubtful_mark", "1.234;2\n3;4\n", "A"),
        ("doubtful_comma", "1,05\n2,50\n", "A"),
        ("doubtful_numbered_header", "0,1\n0.5,2\n1.5,3\n", "A"),
        ("doubtful_years", "city,2000,2010\nRome,1,2\n", "A"),
        ("doubtful_case", "a,b\n1,2\n", "A"),
        ("doubtful_comment", "# A matrix\n1 2\n3 4\n", "A"),
        ("two_units", "Cost ($),Cost (EUR),n\n1,2,3\n", "cost"),
        ("remark_below", "u,v\n1,2\n3,4\nSource: a survey\n", "A"),
        ("tenor_labels", "term,rate\n1 Mo,5.5\n3 Mo,5.25\n", "A"),
        ("repeated_name", "x,x\n1,2\n", "x"),
        ("missing_name", "cost,b\n1,2\n", "b, costs"),
        ("totals", "city,u\nRome,1\nOslo,2\nTotal,3\n", "u"),
        ("header_only", "u,v\n", "A"),
    ];
    cases.into_iter().for_each(|(case, text, names)| table(text).refuses(&format!("table_{case}"), names));
}

use crate::cells::Random;
use curvgrid::Place;
use curvgrid::io::{PointTable, parse_points};

#[test]
fn tables_as_people_and_spreadsheets_write_them_give_the_same_points() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let texts = [
        "0.5,-1.25,3\n1e-3,0,2\n",
        "0.5 -1.25   3\n\t1e-3\t0 2",
        "x,y,z\r\n0.5, -1.25, 3\r\n\r\n,,\r\n0.001,0,2,\r\n",
        "\u{feff}Probes of run 7\n\n\"x\";\"y\";\"z\"\n0,5;-1,25;3\n;;\n1,0E-03;0;2\n",
        "sep=;\rX (mm);Y (mm);Z (mm)\r0,5;−1,25;3\r0,001;0;2\r",
        "# probes\n% more\n0,5\t-1,25\t3 # first\n// last\n0,001\t0\t2\n",
        "\"0,5\",\"-1,25\",\"3\"\n\"0,001\",\"0\",\"2\"\n",
        "name,z,y,x,note\nA,3,-1.25,0.5,\"near, the wall\"\nB,2,0,1D-3\n",
        "# id x y z\n1 0.5 -1.25 3\n2 .001 0 2\n",
        "\"p\",\"Points:0\",\"Points:1\",\"Points:2\"\n9,0.5,-1.25,3\n9,1e-3,0,2\n",
        ",,\n,0.5,-1.25,3\n,1e-3,0,2\n",
        "2\n(0.5, -1.25, 3)\n(1e-3, 0, 2)\n",
        "y,x,z\nm,m,m\n# in metres\n-1.25,0.5,3\n0,1e-3,2\n",
        "name,x-velocity,x-coordinate,y_mm,pos z\nProbe #1,9,0.5,-1.25,3\nProbe #2,9,1e-3,0,2\n",
        "x,y,z\n0.5,-1.25,3\nx,y,z\n1e-3,0,2\n",
        // Quoted fields.
        "name,x,y,z\n\"two\nlines\",0.5,-1.25,3\n\"a \"\"b\"\"\r\n\r\n# c\",1e-3,0,2\n",
        "x,y,z,note\n0.5,-1.25,3,\"see #2 // or\n7,8,9\"\n1e-3,0,2,\"a\nb\" # c\n",
        "name, \"x\n(mm)\", y, z\n \"a, b\n\", 0.5, -1.25, 3\n5\" pipe, 1e-3, 0, 2\n",
        "5\" by 2\" by 1\"\n0.5,-1.25,3\n1e-3,0,2\n",
        "name x y z\n\"Probe\nA\"\t0.5  -1.25 3\n\"Probe B\" 1e-3 0 2\n",
        "# say \"one\n0.5 -1.25 3 # and \"two\n1e-3 0 2 # three\"\n",
        "\"# probes, of\nrun 7\",,\n0.5,-1.25,3\n\"# 1,2,3\",,\n1e-3,0,2\n",
        // Marks in labels, and comments that do not fit the columns.
        "name,x,y,z\n\"#1\",0.5,-1.25,3\n# moved, twice\n\"# 2\",1e-3,0,2\n",
        "name,tag,x,y,z\nProbe #A,#red,0.5,-1.25,3\na//b,,1e-3,0,2 # last\n",
        "x,y,z,name\n#7,8,9,old\n0.5,-1.25,3,#1\n# 7,8,9,old\n1e-3,0,2,#2\n",
        // Headers in comments, with further columns.
        "% Model: pipe\n% Dimension: 3\n% X   Y   Z   T (K)\n0.5 -1.25 3 293\n1e-3 0 2 NaN\n",
        "% X Y Z ht.flux (W/(m K)) @ t=0 p (Pa)\n0.5 -1.25 3 1+2i 4\n1e-3 0 2 5 6\n",
        "% T (K) Y (m) X (m) Z (m)\n293 -1.25 0.5 3\n293 0 1e-3 2\n",
        "# id y [m] x [m] z [m]\n1 -1.25 0.5 3\n2 0 1e-3 2\n",
        "% X,Y,Z,T (K)\n0.5,-1.25,3,293\n1e-3,0,2,294\n",
        "# x y z T\n0.5,-1.25,3,293\n1e-3,0,2,294\n",
    ];
    for bytes in texts
        .iter()
        .map(|text| text.as_bytes().to_vec())
        .chain([utf16("\u{feff}x\ty\tz\r\n0.5\t-1.25\t3\r\n0.001\t0\t2\r\n")])
    {
        assert_eq!(
            PointTable::<3>::parse(&bytes).map(|table| (table.warnings().to_vec(), table.into_points())),
            Ok((vec![], vec![[0.5, -1.25, 3.0], [1e-3, 0.0, 2.0]])),
            "{:?}",
            String::from_utf8_lossy(&bytes)
        );
    }
    assert_eq!(parse_points::<2>(b"1,2,0\n3,4,1e-17\n"), Ok(vec![[1.0, 2.0], [3.0, 4.0]]));
    assert_eq!(parse_points::<1>(b"x\n0,5\n2\n"), Ok(vec![[0.5], [2.0]]));
    assert_eq!(parse_points::<1>(b"x in metres\n0,5\n2\n"), Ok(vec![[0.5], [2.0]]));
    assert_eq!(parse_points::<2>(b"% X Y T (K)\n1 2 293\n"), Ok(vec![[1.0, 2.0]]));
    assert_eq!(parse_points::<3>(b"x,y,z\n"), Ok(vec![]));
}

#[test]
fn rows_that_could_be_meant_otherwise_give_a_warning_with_their_line() {
    for (text, xs, line, words) in [
        ("name,x,y\n#1,1,0\nB,2,0\n#3,3,0 # last\n", &[1.0, 2.0, 3.0][..], 2, "delete the row (the first of 2 such"),
        ("#;x;y\n1;1;0\n# 2;2;0\n", &[1.0, 2.0], 3, "so it is a point"),
        ("id x y\n# the probes\n%RH 1 0\n", &[1.0], 3, "so it is a point"),
        ("name,x,y,note\n#1,1,0,\"a\nb\"\nB,2,0\n", &[1.0, 2.0], 2, "so it is a point"),
        ("name,x,y\n\"A\na\",1,0\n#2,oops,0\n", &[1.0], 4, "taken for a comment"),
        ("name,x,y\nA,1,0\nSummit,2,0\nTotal,3,0\n", &[1.0, 2.0, 3.0], 4, "sums up"),
        ("name x y\nProbe A 1 0\nB 2 0\n", &[2.0], 2, "taken for text"),
        ("x,y,note\n1,0,\"a\n2,0,b\n3,0,\"c\"\n", &[1.0, 2.0, 3.0], 2, "quote that is not closed"),
        ("x,y,note\n1,0,a\n2,0,\"b\n3,0,c\n", &[1.0, 2.0, 3.0], 3, "quote that is not closed"),
        ("n,x,y\n\"a,1,0\nb,2,0\nc 5\",3,0\n", &[3.0], 2, "runs over rows that fit"),
        ("n,x,y\na,1,0\n\",2,0\n\",3,0\n", &[1.0, 3.0], 3, "runs over rows that fit"),
        ("x y n\n1 0 \"a\n2 0 b\"\n3 0 c\n", &[1.0, 3.0], 2, "runs over rows that fit"),
        ("x;y;n\n1;0;\"a\n2;0\nend\"\n", &[1.0], 2, "runs over rows that fit"),
        ("x,y,n\n1,0,\"\n2,0,\"\n3,0,c\n", &[1.0, 2.0, 3.0], 2, "ditto mark and joins no lines (the first of 2"),
        ("x y n\n1 0 a\n2 0 \"\n3 0 b\n4 0 \"\n5 0 \"\n", &[1.0, 2.0, 3.0, 4.0, 5.0], 3, "ditto mark"),
        ("id,x,y,note\na,1,0\n#2,2,0,a,b\n", &[1.0], 3, "taken for a comment"),
        ("n x y\na 1 0\n#2 2 0 7\n", &[1.0], 3, "taken for a comment"),
        ("n x y\n#1  1  0  7  8\nb 2 0\n", &[2.0], 2, "taken for a comment"),
    ] {
        let table = PointTable::<2>::parse(text.as_bytes()).unwrap();
        assert!(table.points().iter().map(|point| point[0]).eq(xs.iter().copied()), "{text:?}: {table:?}");
        let [warning] = table.warnings() else { panic!("{text:?}: {table:?}") };
        assert!(warning.starts_with(&format!("line {line}: ")) && warning.contains(words), "{text:?}: {warning}");
        assert_eq!(parse_points(text.as_bytes()), Ok(table.into_points()));
    }
}

#[test]
fn any_labels_that_a_csv_writer_quotes_leave_the_points_as_they_are() {
    let random = &mut Random(1);
    let pieces = ["a", "#", "%", "//", "\"", "\n", "\r\n", ",", ";", "\t", " ", "1", "2,3", "(", "'", "é", "|"];
    for case in 0..600 {
        let style = [csv::QuoteStyle::Necessary, csv::QuoteStyle::NonNumeric, csv::QuoteStyle::Always][case % 3];
        let mut writer = csv::WriterBuilder::new().delimiter(b",;\t|"[case % 4]).quote_style(style).from_writer(vec![]);
        writer.write_record(["name", "x", "y", "note"]).unwrap();
        let points = [(); 4].map(|()| [random.signed(), random.signed()]);
        for [x, y] in points {
            let [name, note]: [String; 2] =
                [(); 2].map(|()| (0..random.below(5)).map(|_| pieces[random.below(pieces.len())]).collect());
            writer.write_record([name, x.to_string(), y.to_string(), note]).unwrap();
        }
        let bytes = writer.into_inner().unwrap();
        assert_eq!(parse_points(&bytes), Ok(points.to_vec()), "{:?}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn rows_that_are_no_points_or_are_ambiguous_name_their_line() {
    for (text, line, cause) in [
        ("1,2,3\n4,five,6\n", 2, "`five` is not a number"),
        ("1,2,oops\n4,5,6\n", 1, "`oops` is not a number"),
        ("1,2,3\n#N/A,5,6\n", 2, "`#N/A` is not a number"),
        ("1,2,3\n4,5\n", 2, "no z coordinate"),
        ("1,,3\n4,5,6\n", 1, "is not a number"),
        ("1,2,3\n4,5,6,7\n", 2, "4 fields"),
        ("1,2\n", 1, "has 2 numbers"),
        ("0,5,1,5,2,5\n", 1, "has 6 numbers"),
        ("x,y,z\n0,5,1,5,2,5\n", 2, "6 fields"),
        ("x,y,z\n1,2,3\n0,5,1,5,2,5\n", 3, "6 fields"),
        ("1,5;2;3\n1.234;2;3\n", 2, "ambiguous"),
        ("x,y,z\n(1.5),2,(3)\n", 2, "`1.5` in brackets"),
        ("(1);(2);(3)\n4;5;6\n", 1, "in brackets"),
        ("1 2 3\n4 \"( 5 )\" 6\n", 2, "`5` in brackets"),
        ("1 2 3\n\n1 nan 3\n", 3, "finite"),
        ("1 2 3\ntotal\n", 2, "not a number"),
        ("x,y,z\nNA,NA,NA\n1,2,3\n", 2, "`NA` is not a number"),
        ("1.0 m,2.0 m,3.0 m\n1,2,3\n", 1, "`1.0 m` is not a number"),
        (",0,1,2\n0,1,2,3\n", 1, "data frame"),
        ("name,x,y,z\n\"a\nb\",1,2,3\nc,4,5\n", 4, "no z coordinate"),
        ("name,x,y,z\nA,0,0,0\n\"B,1,2,3\n\"C\",4,5,6\n", 3, "no x coordinate"),
        ("n,x,y,z\n\"a,1,1,1\nb,2,2,2\n", 2, "the row `\"a,1,1,1` has no x coordinate"),
        ("n x y z\n\"a 1 1 1\nb 2 2 2\n", 2, "no x coordinate"),
        ("1.5\n", 1, "has 1 number,"),
        ("# x y z\n1 0.5 2 3\n", 2, "has 4 numbers"),
        ("some words\n", 1, "no row is a point"),
    ] {
        let error = parse_points::<3>(text.as_bytes()).unwrap_err();
        assert!(error.place() == Some(Place::Line(line)) && error.to_string().contains(cause), "{text:?}: {error}");
    }
    assert!(parse_points::<2>(b"1,2,3\n").unwrap_err().to_string().contains("must be zero"));
    assert!(parse_points::<1>(b"1 2\n").unwrap_err().to_string().contains("has 1 dimension,"));
}

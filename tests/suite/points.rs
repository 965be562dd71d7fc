use curvgrid::Place;
use curvgrid::io::parse_points;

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
    ];
    for bytes in texts
        .iter()
        .map(|text| text.as_bytes().to_vec())
        .chain([utf16("\u{feff}x\ty\tz\r\n0.5\t-1.25\t3\r\n0.001\t0\t2\r\n")])
    {
        assert_eq!(
            parse_points::<3>(&bytes),
            Ok(vec![[0.5, -1.25, 3.0], [1e-3, 0.0, 2.0]]),
            "{:?}",
            String::from_utf8_lossy(&bytes)
        );
    }
    assert_eq!(parse_points::<2>(b"1,2,0\n3,4,1e-17\n"), Ok(vec![[1.0, 2.0], [3.0, 4.0]]));
    assert_eq!(parse_points::<1>(b"x\n0,5\n2\n"), Ok(vec![[0.5], [2.0]]));
    assert_eq!(parse_points::<3>(b"x,y,z\n"), Ok(vec![]));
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
        ("some words\n", 1, "no row is a point"),
    ] {
        let error = parse_points::<3>(text.as_bytes()).unwrap_err();
        assert!(error.place() == Some(Place::Line(line)) && error.to_string().contains(cause), "{text:?}: {error}");
    }
    assert!(parse_points::<2>(b"1,2,3\n").unwrap_err().to_string().contains("must be zero"));
}

//! Starts and matrices, as people save them.

use wigner_testbed::Result;
use wigner_testbed::store::Numbers;

use crate::harness::assert_holds;

fn sized(bytes: impl AsRef<[u8]>, sizes: &[usize]) -> Result<Vec<f64>> {
    Ok(Numbers::decode("file", bytes.as_ref(), &Numbers::FINITE)?.into_vector(sizes, "")?.values)
}

fn vector(bytes: impl AsRef<[u8]>) -> Result<Vec<f64>> {
    sized(bytes, &[])
}

/// The real and the imaginary parts of a 2 × 2 matrix, row after row.
fn matrix(bytes: impl AsRef<[u8]>) -> Result<[[f64; 4]; 2]> {
    let mut dense = [[0.0; 4]; 2];
    for (row, column, parts) in Numbers::decode("file", bytes.as_ref(), &Numbers::FINITE)?.into_matrix(&[2])?.1 {
        (0..2).for_each(|part| dense[part][2 * row + column] += parts[part]);
    }
    Ok(dense)
}

fn npy(kind: &str, fortran_order: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': {fortran_order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn a_start_is_read_however_it_was_written() {
    for text in [
        "0.0015\n-2\n-2\n",
        "1.5e-3,-2,-2",
        "1.5D-3; -2.0d0; -2.;\n",
        "\u{feff}a\tb\tc\r\n.0015\t−2\t-2\r\n\r\n",
        "The start at t = 0\n\nu,v,w\n\"0.0015\",\"-2\",\"-2\"\n,,\n",
        "# saved today\n  0.15-002  -2.0 ! wrapped\n -2.0\n",
        "1.5E-003 2*-2.0",
        "0,0015;-2;-2",
        "0,0015 -2,0 -2",
        "y\n\"0,0015\"\n-2\n-2",
        "[0.0015, -2,\n -2]",
        ",0\n0,0.0015\n1,-2\n2,-2\n",
        "\"\",\"x\"\n\"1\",0.0015\n\"2\",-2\n\"3\",-2\n",
        "\t0\n0\t0.0015\n1\t-2.0\n2\t-2.0\n",
        ",u\n0.25,0.0015\n0.5,-2\n0.75,-2\n",
        "\"x\"\n\"1\" 0.0015\n\"2\" -2\n\"3\" -2\n",
        "[1]  0.0015 -2.0000 -2.0000\n",
        "[1] 0.0015\n[2] -2.0000\n[3] -2.0000\n",
        ",,y\n,,0.0015\n,,-2\n,,-2\n",
        "%%MatrixMarket matrix array real general\n3 1\n1.5D-3\n-2\n-2\n",
    ] {
        assert_eq!(vector(text), Ok(vec![0.0015, -2.0, -2.0]), "{text}");
    }
    let wide: Vec<u8> = "\u{feff}y\n1\n2.5\n3".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(vector(wide), Ok(vec![1.0, 2.5, 3.0]));
}

#[test]
fn a_start_that_is_wrong_or_can_be_read_in_two_ways_is_refused_at_its_line() {
    for (text, parts) in [
        ("", &["no numbers"][..]),
        ("1.5x\n2\n", &["line 1", "`1.5x`"]),
        ("1\n2\ntotal\n", &["line 3", "`total`"]),
        ("1.0,,3.0", &["line 1", "missing"]),
        ("1\nNaN\n", &["line 2", "finite"]),
        ("#N/A\n1\n", &["line 1", "#N/A"]),
        ("1\n******\n", &["line 2", "not a number"]),
        ("y\n(1.5)\n2\n", &["line 2", "`(1.5)`"]),
        ("y\n\"\"\n2\n", &["line 2", "missing"]),
        ("y\nabout 1.5\n2\n", &["line 2", "a word stands before"]),
        ("y\n１.５\n2\n", &["line 2", "not a number"]),
        ("a,b,c\n,1.5,2\n", &["line 2", "missing"]),
        ("a,b,c\n1.5,2,\n", &["line 2", "2 values under 3 names"]),
        ("50%\n", &["line 1", "`50%`"]),
        ("1,5\n2,5\n", &["line 1", "decimal comma"]),
        ("1,234;5,678", &["line 1", "thousands"]),
        ("1.234,5;2", &["line 1", "no comma"]),
        ("x,u\n0.1,5\n0.2,6\n", &["line 2", "2 rows and 2 columns"]),
        ("1 0.5\n2 0.25\n3 0.125\n", &["line 1", "may hold an index"]),
        ("0,1,2\n0.5,0.25,1.0\n", &["line 1", "2 rows and 3 columns"]),
        ("2\n0.5\n0.25\n", &["line 1", "count"]),
        ("0.1 5.5\n0.2 6.5\n0.3 7.5\n", &["line 1", "coordinates"]),
        ("0\n0.5\n1e-05\n", &["line 1", "a column's name"]),
        ("0\n1\n0\n", &["line 1", "a column's name"]),
        ("3 0.5 0.25 0.125\n", &["line 1", "count"]),
        ("2\n3\n0\n1\n1\n0.5\n1\n0\n", &["line 1", "count"]),
        ("2 3\n0.5 1 2\n3 4 5\n", &["line 2", "the first has 2"]),
        ("0.5\n\n0.25\n1.5\n", &["line 2", "empty line"]),
        ("u,\n0.5,\n,\n0.25,\n", &["line 3", "empty line"]),
        ("0.5\t\t0.25\n", &["line 1", "missing"]),
        ("0,5\n0,25\n1\n", &["line 1", "decimal comma"]),
        ("y = 1 2 3\n4 5 6\n", &["line 1", "a word stands before"]),
        ("99999999999*1.0", &["line 1", "limit"]),
        ("PK\x03\x04", &["archive"]),
        ("\x18\x01\x02\0\0\0\0\0\0\0", &["binary"]),
    ] {
        assert_holds(&vector(text).expect_err(text).to_string(), parts);
    }
}

#[test]
fn the_size_tells_the_values_from_what_a_writer_adds() {
    for text in [
        "0\n0.5\n1.0\n2.5\n3.0\n",
        "4\n0.5\n1\n2.5\n3\n",
        "2 2\n0.5 1\n2.5 3\n",
        "0.5 1\n2.5 3\n",
        "0,1\n0.5,1.0\n2.5,3.0\n",
        "0,1,2,3\n0.5,1.0,2.5,3.0\n",
        "0\t0.5\n1\t1\n2\t2.5\n3\t3\n",
        "0.5\n1\n\n2.5\n3\n",
    ] {
        assert!(vector(text).is_err(), "{text}");
        assert_eq!(sized(text, &[4]), Ok(vec![0.5, 1.0, 2.5, 3.0]), "{text}");
    }
    assert!(sized("0.1 5\n0.2 6\n0.3 7\n0.4 8\n", &[4]).is_err());
    // These have one meaning, and a size that is wrong takes no value away.
    for (text, values) in
        [("1\n0.5\n0.25\n", [1.0, 0.5, 0.25]), ("0\n0.5\n1\n", [0.0, 0.5, 1.0]), ("4\n-1\n0.5\n", [4.0, -1.0, 0.5])]
    {
        assert_eq!([vector(text), sized(text, &[2])], [Ok(values.to_vec()), Ok(values.to_vec())]);
    }
}

#[test]
fn a_matrix_is_read_in_each_form_and_symmetry() {
    let market = |rest: &str| matrix(format!("%%MatrixMarket matrix {rest}"));
    let real = |values: [f64; 4]| Ok([values, [0.0; 4]]);
    let plain = real([1.0, 2.0, 0.0, 4.0]);
    assert_eq!(market("coordinate real general\r\n% note\r\n\r\n2 2 4\r\n2 2 3D0\r\n1 2 2\r\n1 1 1\r\n2 2 1"), plain);
    assert_eq!(market("ARRAY Integer General\n2 2\n1\n0\n2\n4\n"), plain);
    assert_eq!(matrix("1,2\n0,4\n"), plain);
    assert_eq!(matrix(",0,1\n0,1.0,2.0\n1,0.0,4.0\n"), plain);
    assert_eq!(matrix(npy("<f8", "True", "(2, 2)", &[1.0, 0.0, 2.0, 4.0].map(f64::to_le_bytes).concat())), plain);
    assert_eq!(matrix("0,1\n1,2\n0,4\n"), plain);
    assert_eq!(market("coordinate unsigned-integer general\n2 2 3\n1 1 1\n1 2 2\n2 2 4\n"), plain);
    assert_eq!(matrix(npy("|u1", "False", "(2, 2)", &[1, 200, 0, 4])), real([1.0, 200.0, 0.0, 4.0]));
    assert_eq!(matrix(npy("|i1", "False", "(2, 2)", &[1, 254, 0, 4])), real([1.0, -2.0, 0.0, 4.0]));
    assert_eq!(matrix(npy(">i2", "False", "(2,)", &[255, 254, 1, 0])), real([-2.0, 0.0, 0.0, 256.0]));
    assert_eq!(matrix("3 4"), real([3.0, 0.0, 0.0, 4.0]));
    assert_eq!(matrix(npy("|b1", "False", "(2, 2)", &[1, 0, 1, 1])), real([1.0, 0.0, 1.0, 1.0]));
    assert_eq!(market("coordinate pattern symmetric\n2 2 1\n2 1\n"), real([0.0, 1.0, 1.0, 0.0]));
    assert_eq!(market("array real symmetric\n2 2\n1\n2\n3\n"), real([1.0, 2.0, 2.0, 3.0]));
    assert_eq!(market("array real skew-symmetric\n2 2\n5\n"), real([0.0, -5.0, 5.0, 0.0]));
    let hermitian = Ok([[1.0, 2.0, 2.0, 0.0], [0.0, -3.0, 3.0, 0.0]]);
    assert_eq!(market("coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 2 3\n"), hermitian);
    let parts = [1.0, 0.0, 2.0, 3.0, 2.0, -3.0, 0.0, 0.0].map(f64::to_be_bytes).concat();
    assert_eq!(matrix(npy(">c16", "True", "(2, 2)", &parts)), hermitian);
    let parts = [1.0, 0.0, 2.0, -3.0, 2.0, 3.0, 0.0, 0.0].map(f32::to_le_bytes).concat();
    assert_eq!(matrix(npy("<c8", "False", "(2, 2)", &parts)), hermitian);

    for (outcome, parts) in [
        (market("coordinate real generl\n2 2 0\n"), ["line 1", "did you mean `general`"]),
        (market("coordinate real general\n2 2\n"), ["line 2", "rows, columns and entries"]),
        (market("coordinate real general\n2 2 2\n1 1 1\n"), ["line 2", "ends after 1"]),
        (market("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n"), ["line 4", "only 1 entries"]),
        (market("coordinate real general\n2 2 1\n0 1 1\n"), ["line 3", "row `0` must be from 1 to 2"]),
        (market("coordinate real general\n2 2 1\n1 1\n"), ["line 3", "this has 2"]),
        (market("coordinate real general\n2 2 1\n1 1 inf\n"), ["line 3", "finite"]),
        (market("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n"), ["line 4", "one triangle"]),
        (market("array real general\n99999999 99999999\n1\n"), ["line 2", "ends after 1"]),
        (matrix(npy("<c32", "False", "(2,)", &[0; 64])), ["file", "complex128"]),
        (matrix("1 2\n3\n"), ["line 2", "1 values, and the first has 2"]),
        (matrix(npy("<c16", "False", "(2, 2)", &[0; 63])), ["file", "truncated"]),
    ] {
        assert_holds(&outcome.expect_err(parts[1]).to_string(), &parts);
    }
}

#[inline(never)]
fn scale(factor: i64, count: i32) -> i64 {
    println!("{}", count); // @scaling
    factor * count as i64
}

fn main() {
    let given = std::env::args().count();
    println!("{}", scale(given as i64 + 40, given as i32 - 8));
}

//! These folders are embedded whole, and Cargo does not notice a new file in them by itself.

fn main() {
    for folder in ["assets", "locales", "migrations", "starter"] {
        println!("cargo::rerun-if-changed={folder}");
    }
}

fn main() {
    println!("cargo::rerun-if-changed=src/ffi/logger.c");
    cc::Build::new().file("src/ffi/logger.c").compile("fmi_host_logger");
}

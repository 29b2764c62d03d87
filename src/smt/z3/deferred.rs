//! Loads z3's library at the first call into it. This is a module of the binary, not of the library.
//!
//! Loading takes longer than most `kat` checks and short proofs do. So the binary defines the C
//! functions that it uses, each passing its call on, and the linker leaves the library out. Should
//! one be missing here, the linker keeps the library, which only costs that time.
#![allow(unsafe_code)]

use std::{
    io::{self, Write},
    path::PathBuf,
    sync::{LazyLock, OnceLock},
};

use libloading::Library;
use z3_sys::*;

/// The name that the linker would have recorded. `build.rs` finds it.
const LINKED: &str = env!("HOAREKAT_LIBZ3");

static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    let path = cfg!(feature = "wheel").then(of_python).flatten().unwrap_or(LINKED.into());
    // SAFETY: This is the library that the declarations of `z3_sys` are about.
    unsafe { Library::new(path) }.unwrap_or_else(|error| give_up(&error))
});

/// That of the package `z3-solver`, in the environment that this binary was installed into.
fn of_python() -> Option<PathBuf> {
    let binary = std::env::current_exe().ok()?;
    let prefix = binary.parent()?.parent()?;
    let versions = ["lib", "lib64"].into_iter().flat_map(|own| prefix.join(own).read_dir());
    let packages = versions
        .flatten()
        .flatten()
        .flat_map(|own| ["site-packages", "dist-packages"].map(|name| own.path().join(name)));
    // `pip install --target` puts packages into the prefix itself.
    let libraries = packages.chain([prefix.into()]).map(|own| own.join("z3/lib/libz3.so"));
    libraries.filter(|own| own.is_file()).max()
}

fn give_up(error: &dyn std::error::Error) -> ! {
    let cure = if cfg!(feature = "wheel") {
        "install `z3-solver` into the same Python environment"
    } else {
        "install z3 again, or else hoarekat"
    };
    let why = error.source().unwrap_or(error);
    let _ = writeln!(io::stderr(), "error: cannot load z3 ({why}); {cure}");
    std::process::exit(2)
}

macro_rules! forward {
    ($(fn $parameters:tt $(-> $result:ty)?: $($name:ident)+;)+) => {
        $(forward!(@each $parameters ($($result)?) $($name)+);)+
    };
    (@each $parameters:tt $result:tt $($name:ident)+) => {
        $(forward!(@one $name $parameters $result);)+
    };
    (@one $name:ident ($($argument:ident: $type:ty),*) ($($result:ty)?)) => {
        const _: () = {
            type Signature = unsafe extern "C" fn($($type),*) $(-> $result)?;
            const _: Signature = z3_sys::$name;

            #[unsafe(no_mangle)]
            unsafe extern "C" fn $name($($argument: $type),*) $(-> $result)? {
                static REAL: OnceLock<Signature> = OnceLock::new();
                // SAFETY: The constant above checks the signature, and the library stays loaded.
                unsafe {
                    let find = || LIBRARY.get::<Signature>(stringify!($name));
                    REAL.get_or_init(|| *find().unwrap_or_else(|error| give_up(&error)))($($argument),*)
                }
            }
        };
    };
}

forward! {
    fn() -> Option<Z3_config>: Z3_mk_config;
    fn() -> Z3_string: Z3_get_full_version;
    fn(a: Z3_config): Z3_del_config;
    fn(a: Z3_config) -> Option<Z3_context>: Z3_mk_context_rc;
    fn(a: Z3_context): Z3_del_context Z3_interrupt;
    fn(a: Z3_context) -> Option<Z3_ast>: Z3_mk_false Z3_mk_true;
    fn(a: Z3_context) -> Option<Z3_params>: Z3_mk_params;
    fn(a: Z3_context) -> Option<Z3_solver>: Z3_mk_solver;
    fn(a: Z3_context) -> Option<Z3_sort>: Z3_mk_bool_sort Z3_mk_int_sort;
    fn(a: Z3_context, b: Z3_app) -> Option<Z3_func_decl>: Z3_get_app_decl;
    fn(a: Z3_context, b: Z3_app) -> u32: Z3_get_app_num_args;
    fn(a: Z3_context, b: Z3_app, c: u32) -> Option<Z3_ast>: Z3_get_app_arg;
    fn(a: Z3_context, b: Z3_ast): Z3_dec_ref Z3_inc_ref;
    fn(a: Z3_context, b: Z3_ast) -> Option<Z3_app>: Z3_to_app;
    fn(a: Z3_context, b: Z3_ast) -> Option<Z3_ast>: Z3_mk_bvneg Z3_mk_not Z3_mk_unary_minus;
    fn(a: Z3_context, b: Z3_ast) -> Option<Z3_sort>: Z3_get_sort;
    fn(a: Z3_context, b: Z3_ast) -> Z3_ast_kind: Z3_get_ast_kind;
    fn(a: Z3_context, b: Z3_ast) -> Z3_lbool: Z3_get_bool_value;
    fn(a: Z3_context, b: Z3_ast) -> Z3_string: Z3_ast_to_string;
    fn(a: Z3_context, b: Z3_ast) -> u32: Z3_get_ast_hash Z3_get_ast_id;
    fn(a: Z3_context, b: Z3_ast, c: *mut i64) -> bool: Z3_get_numeral_int64;
    fn(a: Z3_context, b: Z3_ast, c: Z3_ast) -> Option<Z3_ast>:
        Z3_mk_bvadd Z3_mk_bvand Z3_mk_bvashr Z3_mk_bvmul Z3_mk_bvor Z3_mk_bvsdiv Z3_mk_bvsge
        Z3_mk_bvsgt Z3_mk_bvshl Z3_mk_bvsle Z3_mk_bvslt Z3_mk_bvsmod Z3_mk_bvsub Z3_mk_bvudiv
        Z3_mk_bvurem Z3_mk_bvxor Z3_mk_div Z3_mk_eq Z3_mk_ge Z3_mk_gt Z3_mk_implies Z3_mk_le
        Z3_mk_lt Z3_mk_mod Z3_mk_select;
    fn(a: Z3_context, b: Z3_ast, c: Z3_ast) -> bool: Z3_is_eq_ast;
    fn(a: Z3_context, b: Z3_ast, c: Z3_ast, d: Z3_ast) -> Option<Z3_ast>: Z3_mk_ite Z3_mk_store;
    fn(a: Z3_context, b: Z3_ast, c: bool) -> Option<Z3_ast>: Z3_mk_bv2int;
    fn(a: Z3_context, b: Z3_ast_vector): Z3_ast_vector_dec_ref Z3_ast_vector_inc_ref;
    fn(a: Z3_context, b: Z3_ast_vector) -> u32: Z3_ast_vector_size;
    fn(a: Z3_context, b: Z3_ast_vector, c: u32) -> Option<Z3_ast>: Z3_ast_vector_get;
    fn(a: Z3_context, b: Z3_error_handler): Z3_set_error_handler;
    fn(a: Z3_context, b: Z3_func_decl) -> Option<Z3_ast>: Z3_func_decl_to_ast;
    fn(a: Z3_context, b: Z3_func_decl) -> Option<Z3_symbol>: Z3_get_decl_name;
    fn(a: Z3_context, b: Z3_func_decl, c: u32, d: *const Z3_ast) -> Option<Z3_ast>: Z3_mk_app;
    fn(a: Z3_context, b: Z3_model): Z3_model_dec_ref Z3_model_inc_ref;
    fn(a: Z3_context, b: Z3_model, c: Z3_ast, d: bool, e: *mut Z3_ast) -> bool: Z3_model_eval;
    fn(a: Z3_context, b: Z3_params): Z3_params_dec_ref Z3_params_inc_ref;
    fn(a: Z3_context, b: Z3_params, c: Z3_symbol, d: bool): Z3_params_set_bool;
    fn(a: Z3_context, b: Z3_params, c: Z3_symbol, d: u32): Z3_params_set_uint;
    fn(a: Z3_context, b: Z3_solver): Z3_solver_dec_ref Z3_solver_inc_ref Z3_solver_push;
    fn(a: Z3_context, b: Z3_solver) -> Option<Z3_ast_vector>:
        Z3_solver_get_assertions Z3_solver_get_unsat_core;
    fn(a: Z3_context, b: Z3_solver) -> Option<Z3_model>: Z3_solver_get_model;
    fn(a: Z3_context, b: Z3_solver) -> Option<Z3_stats>: Z3_solver_get_statistics;
    fn(a: Z3_context, b: Z3_solver) -> Z3_lbool: Z3_solver_check;
    fn(a: Z3_context, b: Z3_solver) -> Z3_string: Z3_solver_get_reason_unknown;
    fn(a: Z3_context, b: Z3_solver, c: Z3_ast): Z3_solver_assert;
    fn(a: Z3_context, b: Z3_solver, c: Z3_ast, d: Z3_ast): Z3_solver_assert_and_track;
    fn(a: Z3_context, b: Z3_solver, c: Z3_params): Z3_solver_set_params;
    fn(a: Z3_context, b: Z3_solver, c: u32): Z3_solver_pop;
    fn(a: Z3_context, b: Z3_sort) -> Option<Z3_ast>: Z3_sort_to_ast;
    fn(a: Z3_context, b: Z3_sort) -> Z3_sort_kind: Z3_get_sort_kind;
    fn(a: Z3_context, b: Z3_sort) -> Z3_string: Z3_sort_to_string;
    fn(a: Z3_context, b: Z3_sort) -> u32: Z3_get_bv_sort_size;
    fn(a: Z3_context, b: Z3_sort, c: Z3_ast) -> Option<Z3_ast>: Z3_mk_const_array;
    fn(a: Z3_context, b: Z3_sort, c: Z3_sort) -> Option<Z3_sort>: Z3_mk_array_sort;
    fn(a: Z3_context, b: Z3_sort, c: Z3_sort) -> bool: Z3_is_eq_sort;
    fn(a: Z3_context, b: Z3_stats): Z3_stats_dec_ref Z3_stats_inc_ref;
    fn(a: Z3_context, b: Z3_stats) -> u32: Z3_stats_size;
    fn(a: Z3_context, b: Z3_stats, c: u32) -> Z3_string: Z3_stats_get_key;
    fn(a: Z3_context, b: Z3_stats, c: u32) -> bool: Z3_stats_is_uint;
    fn(a: Z3_context, b: Z3_stats, c: u32) -> f64: Z3_stats_get_double_value;
    fn(a: Z3_context, b: Z3_stats, c: u32) -> u32: Z3_stats_get_uint_value;
    fn(a: Z3_context, b: Z3_string) -> Option<Z3_symbol>: Z3_mk_string_symbol;
    fn(a: Z3_context, b: Z3_string) -> Option<Z3_tactic>: Z3_mk_tactic;
    fn(a: Z3_context, b: Z3_string, c: Z3_sort) -> Option<Z3_ast>: Z3_mk_numeral;
    fn(a: Z3_context, b: Z3_string, c: Z3_string): Z3_update_param_value;
    fn(a: Z3_context, b: Z3_symbol) -> Option<Z3_solver>: Z3_mk_solver_for_logic;
    fn(a: Z3_context, b: Z3_symbol) -> Z3_string: Z3_get_symbol_string;
    fn(a: Z3_context, b: Z3_symbol) -> Z3_symbol_kind: Z3_get_symbol_kind;
    fn(a: Z3_context, b: Z3_symbol) -> i32: Z3_get_symbol_int;
    fn(a: Z3_context, b: Z3_symbol, c: Z3_sort) -> Option<Z3_ast>: Z3_mk_const;
    fn(a: Z3_context, b: Z3_symbol, c: u32, d: *const Z3_sort, e: Z3_sort) -> Option<Z3_func_decl>:
        Z3_mk_func_decl;
    fn(a: Z3_context, b: Z3_tactic): Z3_tactic_dec_ref Z3_tactic_inc_ref;
    fn(a: Z3_context, b: Z3_tactic) -> Option<Z3_solver>: Z3_mk_solver_from_tactic;
    fn(a: Z3_context, b: Z3_tactic, c: Z3_tactic) -> Option<Z3_tactic>: Z3_tactic_and_then;
    fn(a: Z3_context, b: i32) -> Option<Z3_symbol>: Z3_mk_int_symbol;
    fn(a: Z3_context, b: i64, c: Z3_sort) -> Option<Z3_ast>: Z3_mk_int64;
    fn(a: Z3_context, b: u32) -> Option<Z3_sort>: Z3_mk_bv_sort;
    fn(a: Z3_context, b: u32, c: *const Z3_ast) -> Option<Z3_ast>:
        Z3_mk_add Z3_mk_and Z3_mk_mul Z3_mk_or Z3_mk_sub;
    fn(a: Z3_context, b: u32, c: Z3_ast) -> Option<Z3_ast>: Z3_mk_sign_ext Z3_mk_zero_ext;
    fn(a: Z3_context, b: u32, c: u32, d: *const Z3_app, e: u32, f: *const Z3_pattern, g: Z3_ast) ->
        Option<Z3_ast>:
        Z3_mk_exists_const Z3_mk_forall_const;
    fn(a: Z3_context, b: u32, c: u32, d: Z3_ast) -> Option<Z3_ast>: Z3_mk_extract;
    fn(a: Z3_context, b: u64, c: Z3_sort) -> Option<Z3_ast>: Z3_mk_unsigned_int64;
    fn(a: Z3_string, b: Z3_string): Z3_global_param_set;
}

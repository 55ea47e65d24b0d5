//! Confines xmlsec and libxml2. Left alone, they print their errors, with pieces of the input, to
//! standard error, and xmlsec opens any file or URL that a signature refers to.

#![expect(
    unsafe_code,
    reason = "samael links both libraries but wraps none of these switches"
)]

use std::{
    ffi::{c_int, c_void},
    ptr,
    sync::Once,
};

use samael::crypto::{Crypto, CryptoProvider};

type ErrorHandler = extern "C" fn(context: *mut c_void, error: *const c_void);

unsafe extern "C" {
    fn xmlInitParser();
    fn xmlSetStructuredErrorFunc(context: *mut c_void, handler: ErrorHandler);
    fn xmlSecErrorsDefaultCallbackEnableOutput(enabled: c_int);
    fn xmlSecIOCleanupCallbacks();
}

/// Silences both libraries, and stops xmlsec from opening files and URLs. Call this on each thread
/// before it uses either library.
pub fn confine_libraries() {
    static PROCESS: Once = Once::new();
    PROCESS.call_once(|| {
        // SAFETY: these only set global state, and other threads wait here until that is done.
        unsafe {
            xmlInitParser();
            xmlSecErrorsDefaultCallbackEnableOutput(0);
        }
        // samael starts xmlsec when it first loads a key, even one that is no key.
        let _ = Crypto::verify_signed_xml("<a/>", &vec![0].into(), None);
        // SAFETY: this empties the started library's list of ways to open a URL, while none is in use.
        unsafe { xmlSecIOCleanupCallbacks() };
    });
    // SAFETY: this sets the calling thread's handler, which never reads its arguments.
    unsafe { xmlSetStructuredErrorFunc(ptr::null_mut(), ignore) };
}

extern "C" fn ignore(_context: *mut c_void, _error: *const c_void) {}

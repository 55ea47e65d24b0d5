//! Canonical XML, from libxml2: the canonicaliser that xmlsec itself uses.

#![expect(
    unsafe_code,
    reason = "samael links libxml2 but wraps none of its canonicaliser"
)]

use std::{
    ffi::{CString, c_char, c_int, c_void},
    ptr, slice,
};

use crate::saml::{
    Error, error::malformed, signature::libraries::confine_libraries, xml::ill_formed,
};

/// A pointer to a libxml2 structure. All are opaque here, so nothing depends on a version's layout.
type Handle = *mut c_void;
type IsVisible = unsafe extern "C" fn(context: Handle, node: Handle, parent: Handle) -> c_int;
type Write = unsafe extern "C" fn(context: Handle, bytes: *const u8, length: c_int) -> c_int;

const PARSE_NO_NETWORK: c_int = 1 << 11;
const PARSE_COMPACT: c_int = 1 << 16;

unsafe extern "C" {
    fn xmlReadMemory(
        text: *const u8,
        length: c_int,
        url: *const c_char,
        encoding: *const c_char,
        options: c_int,
    ) -> Handle;
    fn xmlFreeDoc(document: Handle);
    fn xmlDocGetRootElement(document: Handle) -> Handle;
    fn xmlFirstElementChild(parent: Handle) -> Handle;
    fn xmlOutputBufferCreateIO(
        write: Write,
        close: Handle,
        context: Handle,
        encoder: Handle,
    ) -> Handle;
    fn xmlOutputBufferClose(output: Handle) -> c_int;
    fn xmlC14NExecute(
        document: Handle,
        is_visible: Option<IsVisible>,
        context: Handle,
        mode: c_int,
        prefixes: *const *const c_char,
        with_comments: c_int,
        output: Handle,
    ) -> c_int;
}

/// A canonicalisation algorithm. The values are those of `xmlC14NMode`.
#[derive(Clone, Copy, Default)]
pub enum Mode {
    #[default]
    Inclusive = 0,
    Exclusive = 1,
    Inclusive11 = 2,
}

#[derive(Default)]
pub struct Form {
    pub mode: Mode,
    pub with_comments: bool,
    /// The PrefixList of the exclusive form.
    pub prefixes: Vec<CString>,
}

pub struct Tree(Handle);

impl Tree {
    /// Parses a document with libxml2. The caller must already have refused any DTD.
    pub fn parse(xml: &str) -> Result<Self, Error> {
        confine_libraries();
        let length = xml.len().try_into().map_err(ill_formed)?;
        let options = PARSE_NO_NETWORK | PARSE_COMPACT;
        // SAFETY: the text has this length, and the tree keeps no pointer into it.
        let document = unsafe {
            xmlReadMemory(
                xml.as_ptr(),
                length,
                ptr::null(),
                c"UTF-8".as_ptr(),
                options,
            )
        };
        if document.is_null() {
            return Err(ill_formed("libxml2 cannot parse it"));
        }
        Ok(Self(document))
    }

    pub fn canonical(&self, form: &Form) -> Result<String, Error> {
        self.write(form, None)
    }

    /// Canonicalises the root's grandchild. Neither it nor its parent may have a sibling element.
    pub fn canonical_grandchild(&self, form: &Form) -> Result<String, Error> {
        // SAFETY: the document is alive, and both functions answer null to null.
        let path = unsafe {
            let root = xmlDocGetRootElement(self.0);
            let child = xmlFirstElementChild(root);
            [self.0, root, child, xmlFirstElementChild(child)]
        };
        self.write(form, Some(path))
    }

    fn write(&self, form: &Form, mut path: Option<[Handle; 4]>) -> Result<String, Error> {
        let prefixes = form.prefixes.iter().map(|prefix| prefix.as_ptr());
        let prefixes: Vec<_> = prefixes.chain([ptr::null()]).collect();
        let is_visible = path.map(|_| is_at_end_of_path as IsVisible);
        let path = path.as_mut().map_or(ptr::null_mut(), ptr::from_mut);
        let mut bytes: Vec<u8> = Vec::new();
        // SAFETY: each callback gets the context of its own type, which outlives this block, as do
        // the null-terminated prefixes. Both later calls refuse a null output.
        let (written, closed) = unsafe {
            let sink = (&raw mut bytes).cast();
            let output = xmlOutputBufferCreateIO(append, ptr::null_mut(), sink, ptr::null_mut());
            let written = xmlC14NExecute(
                self.0,
                is_visible,
                path.cast(),
                form.mode as c_int,
                prefixes.as_ptr(),
                form.with_comments.into(),
                output,
            );
            (written, xmlOutputBufferClose(output))
        };
        (String::from_utf8(bytes).ok())
            .filter(|_| written >= 0 && closed >= 0)
            .ok_or_else(|| {
                malformed("the XML has no canonical form; a namespace may be a relative URI")
            })
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        // SAFETY: this value alone owns the document.
        unsafe { xmlFreeDoc(self.0) }
    }
}

unsafe extern "C" fn is_at_end_of_path(path: Handle, node: Handle, parent: Handle) -> c_int {
    // SAFETY: `write` passes such an array.
    let [ancestors @ .., end] = unsafe { *path.cast::<[Handle; 4]>() };
    (node == end || !(ancestors.contains(&node) || ancestors.contains(&parent))).into()
}

unsafe extern "C" fn append(sink: Handle, bytes: *const u8, length: c_int) -> c_int {
    if let Ok(count @ 1..) = usize::try_from(length) {
        // SAFETY: `write` passes its vector, and libxml2 this many bytes.
        unsafe { (*sink.cast::<Vec<u8>>()).extend_from_slice(slice::from_raw_parts(bytes, count)) };
    }
    length
}

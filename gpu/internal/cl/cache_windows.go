package cl

// EnsureCompileCache does nothing on Windows, where drivers keep their caches in
// the user's own profile.
func EnsureCompileCache() {}

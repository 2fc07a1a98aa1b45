"""Small tools that every layer uses: errors, schemas, files, saved state and compilation."""

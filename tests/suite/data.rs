//! Includes, tables and families of links.

//! From a map in CityGML or OpenStreetMap XML to a bigraph.

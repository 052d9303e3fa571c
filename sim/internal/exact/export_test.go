package exact

// Kinds lets a test take a row from the table.
var Kinds = kinds

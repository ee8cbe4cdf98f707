<?xml version="1.0" encoding="UTF-8"?>
<?xml-model href="library.rng" schematypens="http://relaxng.org/ns/structure/1.0"?>
<library>
  <book id="wonderland">
    <title>Alice's Adventures in Wonderland</title>
    <year>1865</year>
    <copies>3</copies>
  </book>
  <book id="looking-glass" sequel-of="wonderland">
    <title>Through the Looking-Glass</title>
    <year>1871</year>
  </book>
</library>

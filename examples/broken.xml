<?xml version="1.0" encoding="UTF-8"?>
<library>
  <book id="wonderland">
    <titel>Alice's Adventures in Wonderland</titel>
    <year>1865</year>
  </book>
  <book id="looking-glass">
    <year>1871</year>
    <title>Through the Looking-Glass</title>
    <copies>1234</copies>
  </book>
</library>

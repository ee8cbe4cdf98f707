<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <pattern>
    <rule context="book[@sequel-of]">
      <let name="first" value="//book[@id = current()/@sequel-of]"/>
      <assert test="number(year) ge number($first/year)">
        A sequel cannot be older than "<value-of select="$first/title"/>".
      </assert>
    </rule>
  </pattern>
</schema>

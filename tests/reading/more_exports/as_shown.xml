<?xml version="1.0" encoding="UTF-8"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
<Styles><Style ss:ID="zeros"><NumberFormat ss:Format="0000000"/></Style></Styles>
<Worksheet ss:Name="Orders"><Table>
<Row><Cell ss:MergeAcross="3"><Data ss:Type="String">Open orders</Data></Cell></Row>
<Row ss:Index="3"><Cell><Data ss:Type="String">Part</Data></Cell><Cell><Data ss:Type="String">Qty</Data></Cell><Cell><Data ss:Type="String">Due</Data></Cell><Cell><Data ss:Type="String">Volume (cm3)</Data></Cell><Cell><Data ss:Type="String">Size (mm)</Data></Cell><Cell><Data ss:Type="String">File</Data></Cell><Cell><Data ss:Type="String">Margin</Data></Cell></Row>
<Row><Cell ss:StyleID="zeros"><Data ss:Type="Number">4711</Data></Cell><Cell><Data ss:Type="Number">5</Data></Cell><Cell ss:MergeDown="1"><Data ss:Type="DateTime">2027-03-02T00:00:00.000</Data></Cell><Cell><Data ss:Type="Number">8.5</Data></Cell><Cell><Data ss:Type="String">40 x 30 x 20</Data></Cell><Cell ss:Index="7" ss:Formula="=1/0"><Data ss:Type="Error">#DIV/0!</Data></Cell></Row>
<Row><Cell><Data ss:Type="String">hook</Data></Cell><Cell><Data ss:Type="Number">2</Data></Cell><Cell ss:Index="4"><Data ss:Type="Number">8.5</Data></Cell><Cell><Data ss:Type="String">40 x 30 x 20</Data></Cell></Row>
<Row ss:Hidden="1"><Cell><Data ss:Type="String">Gehäuse</Data></Cell><Cell><Data ss:Type="Number">3</Data></Cell><Cell><Data ss:Type="DateTime">2027-03-03T14:30:00.000</Data></Cell><Cell><Data ss:Type="Number">8.5</Data></Cell><Cell><Data ss:Type="String">40 x 30 x 20</Data></Cell></Row>
<Row><Cell><Data ss:Type="String">block</Data></Cell><Cell><Data ss:Type="Number">1</Data></Cell><Cell><Data ss:Type="DateTime">2027-03-03T00:00:00.000</Data></Cell><Cell ss:Index="6" ss:HRef="parts\Block.STL"><Data ss:Type="String">open</Data></Cell></Row>
</Table></Worksheet></Workbook>
